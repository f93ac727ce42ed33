# Each target makes the environment that it needs.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-duckdb-1.5 lint benchmarks

demo: .venv/.demo
	$(BIN)/python examples/demo.py

test: .venv/.test
	$(BIN)/python -m pytest -n auto

test-duckdb-1.5: .venv-duckdb-1.5/.test
	.venv-duckdb-1.5/bin/python -m pytest -n auto

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: .venv/.test
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.calibration

.venv/.demo: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.%: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@

.venv-duckdb-1.5/.test: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --editable '.[test]' 'duckdb==1.5.*' 'duckdb-cli==1.5.*'
	touch $@
