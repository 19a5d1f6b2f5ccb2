.PHONY: design-study petab-check

# Design, simulate and refit: are the expected intervals the ones obtained?
design-study: build
	$(PYTHON) tests/validation/design_study.py $(BATCHFIT)

# Exports pass PEtab's linter, and libRoadRunner gets the same sum of squares from them.
petab-check: build $(TARGET)/petab-venv/installed
	$(TARGET)/petab-venv/bin/python tests/validation/petab_check.py $(BATCHFIT)

$(TARGET)/petab-venv/installed: tests/validation/requirements.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --requirement $<
	touch $@
