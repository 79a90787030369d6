PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
SLOW = $(BIN)/python -m pytest -n 2 --dist worksteal -q -rfEP

.PHONY: demo test test-slow test-exhaustive lint docs bench

demo: $(VENV)/installed
	$(BIN)/jaxfou fit dataset:lake_huron --p 2

# Each worker starts on its own run of files, so it traces the programs that they share only once.
test: $(VENV)/installed-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal -q

test-slow: $(VENV)/installed-test
	$(SLOW) -m "slow and not exhaustive and not optimised"
	JAXFOU_TEST_OPTIMISED=1 $(SLOW) -m "optimised and not exhaustive"

test-exhaustive: $(VENV)/installed-test
	JAXFOU_TEST_OPTIMISED=1 $(SLOW) -m exhaustive

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/installed-docs
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet docs site

bench: $(VENV)/installed-bench
	set -e; for name in studies batches joint likelihood short_fits light_curves events release forecasts reading startup interrupts; do \
		$(BIN)/python benchmarks/$$name.py; done

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-%: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
