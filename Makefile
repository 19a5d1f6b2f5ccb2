# `make` builds batchfit and fits the main example; `make test` runs the tests.

CARGO ?= cargo
PYTHON ?= python3
EXE := $(if $(filter Windows_NT,$(OS)),.exe)
TARGET := $(or $(CARGO_TARGET_DIR),target)
BATCHFIT := $(TARGET)/release/batchfit$(EXE)

WINDOWS := x86_64-pc-windows-gnu
PACKAGER := $(TARGET)/dist-venv/$(if $(EXE),Scripts,bin)/python
BEAD := --locked --manifest-path tests/bench/bead/Cargo.toml --target-dir $(TARGET)/bead

NODE_TOOLS := tests/page/node_modules/.bin
PAGE_SCRIPTS := crates/batchfit/page/*.js tests/page/*.js
PAGE := $(PAGE_SCRIPTS) crates/batchfit/page/*.ts crates/batchfit/page/*.html

.PHONY: example build tools test lint page-check reference pictures fits coverage bench dist dist-windows wheel

example: build
	$(BATCHFIT) fit data/phenol

build: tools
	$(CARGO) build --release --workspace --locked

tools:
	@command -v $(CARGO) >/dev/null || { echo "Rust is missing. Install version 1.95 or later with rustup."; exit 2; }
	@test -n "$(EXE)" || command -v $(CC) >/dev/null || { echo "A C compiler is missing. On Debian or Ubuntu, install the package build-essential; on macOS, run xcode-select --install."; exit 2; }

# In the release profile, so that the build and the tests share their dependencies.
test: tools
	$(CARGO) test --release --workspace --locked

lint: tools
	$(CARGO) fmt --all --check
	$(CARGO) clippy --release --workspace --all-targets --locked -- -D warnings
	$(CARGO) fmt --check --manifest-path tests/bench/bead/Cargo.toml
	$(CARGO) clippy $(BEAD) -- -D warnings

# The workbench's page: its linters, and its tests in Chromium. They need Node.js, which the build does not.
page-check: build tests/page/node_modules
	$(NODE_TOOLS)/prettier --check --print-width 120 $(PAGE)
	$(NODE_TOOLS)/eslint --config tests/page/eslint.config.js $(PAGE_SCRIPTS)
	$(NODE_TOOLS)/tsc --project tests/page
	BATCHFIT=$(BATCHFIT) node --test tests/page/page.test.js

# The manual's lists of keys and warnings.
reference: tools
	BATCHFIT_WRITE_REFERENCE=1 $(CARGO) test --release --workspace --locked --test e2e reference::

# The pictures of the manual's walk-through.
pictures: build tests/page/node_modules
	BATCHFIT=$(BATCHFIT) node tests/page/pictures.js

tests/page/node_modules: tests/page/package-lock.json
	npm ci --prefix tests/page --no-audit --no-fund
	touch $@

# Refits each study under data/ whose files have changed.
fits: build
	$(BATCHFIT) refit data

# How often the 95 % intervals hold the truth.
coverage: build
	$(PYTHON) tests/validation/coverage.py $(BATCHFIT)
	$(PYTHON) tests/validation/variation.py $(BATCHFIT)
	$(PYTHON) tests/validation/verdicts.py $(BATCHFIT)
	$(PYTHON) tests/validation/days.py $(BATCHFIT)

# The speed of one solve, one iteration and one fit; how it scales; and diffsol, COPASI and SciPy beside it.
bench: build $(TARGET)/bench-venv
	$(CARGO) bench --workspace --locked --bench '*'
	$(CARGO) run --release $(BEAD)
	$(PYTHON) tests/bench/scaling.py $(BATCHFIT)
	$(TARGET)/bench-venv/bin/python tests/bench/compare.py --batchfit $(BATCHFIT)

$(TARGET)/bench-venv: tests/bench/requirements.txt
	$(PYTHON) -m venv $@
	$@/bin/pip install --quiet --requirement $<
	touch $@

# An archive of the program, its manual and its examples, for this kind of machine.
dist: build $(TARGET)/dist-venv
	$(PACKAGER) .ci/package.py archive $(BATCHFIT) $(TARGET)/dist

# The same as a zip for Windows. On Linux it needs MinGW: apt-get install gcc-mingw-w64-x86-64-win32
dist-windows: tools $(TARGET)/dist-venv
	@rustc --print target-libdir --target $(WINDOWS) | xargs test -d || rustup target add $(WINDOWS)
	$(CARGO) build --release --locked --package batchfit --target $(WINDOWS)
	$(PACKAGER) .ci/package.py archive $(TARGET)/$(WINDOWS)/release/batchfit.exe $(TARGET)/dist

$(TARGET)/dist-venv:
	$(PYTHON) -m venv $@
	$(PACKAGER) -m pip install --quiet markdown-it-py==4.0.0 || { rm -rf $@; exit 1; }

# A wheel for pip or pipx, with the program that `make` built.
wheel: build
	$(PYTHON) .ci/package.py wheel $(BATCHFIT) $(TARGET)/dist

-include data/examples.mk tests/validation/design.mk
