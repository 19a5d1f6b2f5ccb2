# The examples of the five papers. Run these targets from the top of the project.

.PHONY: data papers

# $(call simulate,STUDY,FLAGS) rewrites data/STUDY/samples.csv from its truth.toml, with seed 1.
simulate = $(BATCHFIT) simulate data/$(1)/truth.toml $(2) --seed 1 --csv > data/$(1)/samples.tmp \
	&& mv data/$(1)/samples.tmp data/$(1)/samples.csv \
	|| { rm -f data/$(1)/samples.tmp; exit 1; }

FLASK_TIMES := 0:24:2,30,36,48:120:24
DOSES = --times R1=0:1.7:$(1) --times R2=0:3:$(1) --times R3=0:5.2:$(1) --times R4=0:12.6:$(1)
FILL_TIMES := 0:15:3,20:360:10
BEAD_TIMES := 0.1:2:0.1,2.5:5:0.5,5.1:5.5:0.1,6:10:0.5

# Regenerates the simulated tables.
data: build
	$(call simulate,phenol,--times $(FLASK_TIMES) --noise S=0.5+2% --noise X=0.3+2%)
	$(call simulate,strains,--times $(FLASK_TIMES) --noise S=0.5+2% --noise X=0.3+2%)
	$(call simulate,temperatures,--times $(FLASK_TIMES) --noise S=0.5+2% --noise X=0.3+2%)
	$(call simulate,bead-reactor,--signals S --times $(BEAD_TIMES) --noise S=0.05+2%)
	$(call simulate,ph2mo,--signals OUR $(call DOSES,0.02) --noise OUR=0.015)
	$(call simulate,ph2mo-oxygen-log,--signals DO $(call DOSES,0.01) --noise DO=0.02)
	$(call simulate,fluidised-bed,--signals S --noise S=0.2)
	$(call simulate,uptake-4np,--times 0:300:5 --noise S=0.2)
	$(call simulate,uptake-dmp,--times 0:420:5 --noise S=0.2)
	$(call simulate,uptake-dcp,--times 0:450:10 --noise S=0.2)
	$(call simulate,mixture,--times 0:11:0.25 --noise S1=0.5 --noise S2=0.5)
	$(call simulate,mixture-chained,--times 0:650:10 --noise S1=0.5 --noise S2=0.5)
	$(call simulate,sbr-fill,--times $(FILL_TIMES) --noise S=0.2)

# Regenerates their results in fits/. The single compounds come before mixture-chained, which reads them.
PAPER_STUDIES := phenol strains temperatures bead-reactor ph2mo ph2mo-oxygen-log fluidised-bed sherwood \
	uptake-4np uptake-dmp uptake-dcp mixture mixture-chained sbr-fill \
	hybrid-sbr hybrid-sbr/first-order.toml hybrid-sbr/grau.toml
LINEARISED := phenol hybrid-sbr hybrid-sbr/first-order.toml hybrid-sbr/grau.toml

papers: build
	set -e; for study in $(PAPER_STUDIES); do $(BATCHFIT) fit data/$$study; done
	set -e; for study in $(LINEARISED); do $(BATCHFIT) classic data/$$study; done
	$(BATCHFIT) simulate data/bead-reactor/table-4.toml --times 0,0.25,0.5,1,1.5,2,3,5,10,20,40
	$(BATCHFIT) simulate data/bead-reactor/loading.toml --times 0:50:1
	$(BATCHFIT) simulate data/fluidised-bed/transfer.toml
	$(BATCHFIT) simulate data/hybrid-sbr/biofilm.toml
