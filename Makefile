PYTHON ?= python3
BIN = .venv/bin

.PHONY: reports test test-all lint benchmark generated

reports: .venv/installed
	$(BIN)/asphalt-batch run sample_inputs --settings sample_inputs/asphalt-batch.toml --out reports

test: .venv/installed-dev
	$(BIN)/python -m pytest -n auto -m "not slow"

test-all: test
	$(BIN)/python -m pytest -n auto -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

generated: .venv/installed-dev
	$(BIN)/asphalt-batch template templates/activity-template.xlsx --force
	$(BIN)/python sample_inputs/make_samples.py
	$(BIN)/python sample_europe/make_annex.py
	$(BIN)/python docs/make_reference.py

benchmark: .venv/installed-dev
	$(BIN)/python benchmarks/run.py

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@
