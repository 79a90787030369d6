PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-slow lint docs bench

demo: $(VENV)/installed
	$(BIN)/jaxfou fit dataset:lake_huron --p 2

# These tests spend their time compiling, so they skip the optimiser. The slow ones keep it.
test: $(VENV)/installed-test
	XLA_FLAGS=--xla_backend_optimization_level=0 \
		$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadgroup -q

test-slow: $(VENV)/installed-test
	$(BIN)/python -m pytest -m slow -n 2 -q -rP

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/installed-docs
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet docs site

bench: $(VENV)/installed-bench
	set -e; for name in studies batches joint likelihood short_fits light_curves release forecasts reading startup interrupts; do \
		$(BIN)/python benchmarks/$$name.py; done

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-%: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
