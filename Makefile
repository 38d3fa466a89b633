PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint generated

demo: .venv/installed
	mkdir -p out
	$(BIN)/linoplan solve inputs/synthetic.nc -o out/plan.nc

test: .venv/installed-test
	$(BIN)/python -m pytest -q -n 2

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The reference pages and the example cases are written from the package.
generated: .venv/installed
	$(BIN)/python docs/make_reference.py
	$(BIN)/linoplan example pfin4 -o inputs/pfin4.nc
	$(BIN)/linoplan example synthetic -o inputs/synthetic.nc

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
