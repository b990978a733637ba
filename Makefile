# Each target makes the environment that it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint benchmark calendars

demo: .venv/has-product
	rm -rf demo
	$(BIN)/index-ledger demo demo
	@echo; echo "First run: . $(BIN)/activate"

test: .venv/has-test
	$(BIN)/pytest -n auto $(TESTS)

lint: .venv/has-lint .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/has-benchmark
	$(BIN)/python -m benchmarks $(NAMES)

# Run this after a new version of exchange_calendars is pinned.
calendars: .venv/has-product
	$(BIN)/python -c 'from commands.inputs.calendar_library import renew; renew()'

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-product: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	@touch $@

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[$*]'
	@touch $@
