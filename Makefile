PYTHON ?= python3
BIN := .venv/bin
CMBENCH := $(BIN)/cmbench
INSTALLED := .venv/.installed
# Runs at once in `make reproduce`. Each may use 8 cores.
JOBS ?= 1
# Where `make test-lowest` builds its venv, and the tests that it runs there.
LOWEST ?= .venv-lowest
LOWEST_TESTS ?= tests

.PHONY: demo test test-lowest install lint mutate bench reproduce reproduce-short reproduce-ci

demo: $(INSTALLED)
	$(CMBENCH) generate --dims 10 --out demo/testsets
	$(CMBENCH) run demo/testsets --config smoke --out demo/results.csv
	$(CMBENCH) profile demo/results.csv --out demo/report

test: $(INSTALLED)
	$(BIN)/pytest -q -n 2 --dist worksteal

# It has its own kernel cache, because two versions of Numba would overwrite each other's.
test-lowest:
	test -x $(LOWEST)/bin/pip || $(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python scripts/minimums.py > $(LOWEST)/minimums.txt
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check -c $(LOWEST)/minimums.txt \
		-e ".[scip,cluster,files]" pytest
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/kernels $(LOWEST)/bin/pytest -q $(LOWEST_TESTS)

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[dev]"
	touch $@

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# `make mutate MODULES="hull surface"` takes only those modules of the checker.
mutate: $(INSTALLED)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.checker.mutate $(MODULES)

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks

reproduce-short: $(INSTALLED)
	@echo "All ten solvers on the paper's 315 sets for 5 s each: over an hour on two idle cores."
	@echo "Stop it at any time; the same command resumes."
	$(CMBENCH) generate --out reproduction/testsets
	$(CMBENCH) run reproduction/testsets --config short --out reproduction/short.csv
	$(CMBENCH) profile reproduction/short.csv --out reproduction/short-report

reproduce: $(INSTALLED)
	@echo "The paper's protocol: 14,175 runs of up to 30 s, so up to 118 hours, and 0.7 GB of disk."
	@echo "Stop it at any time; the same command resumes."
	$(CMBENCH) generate --out reproduction/testsets
	$(CMBENCH) run reproduction/testsets --config paper --jobs $(JOBS) --out reproduction/paper.csv
	$(CMBENCH) profile reproduction/paper.csv --out reproduction/report

reproduce-ci: $(INSTALLED)
	rm -rf reproduction/ci
	$(CMBENCH) generate --dims 3,30 --out reproduction/ci/testsets
	$(CMBENCH) run reproduction/ci/testsets --dims 3 --rotations 1 --repeats 1 --jobs 2 \
		--families min_can_pbasis,min_pbasis,max_pbasis,augmented_max_pbasis,optimal_orthogonal \
		--out reproduction/ci/small.csv
	$(CMBENCH) run reproduction/ci/testsets --dims 30 --rotations 1 --repeats 1 --jobs 2 \
		--time-limit 0.3 --out reproduction/ci/large.csv
	$(CMBENCH) profile reproduction/ci/small.csv reproduction/ci/large.csv --out reproduction/ci/report
	$(BIN)/python -m tests.check_reproduction reproduction/ci

