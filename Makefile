PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench generated notebooks

demo: .venv/installed
	mkdir -p out
	$(BIN)/linoplan solve inputs/iron-ore -o out/plan.nc --report out/report.html

test: .venv/installed-test
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed
	$(BIN)/python benchmarks/solving.py
	$(BIN)/python benchmarks/building.py
	$(BIN)/python benchmarks/rules.py
	$(BIN)/python benchmarks/whole_numbers.py
	$(BIN)/python benchmarks/ties.py
	$(BIN)/python benchmarks/sweeping.py
	$(BIN)/python benchmarks/files.py

# The reference pages and the example cases are written from the package.
generated: .venv/installed
	$(BIN)/python docs/make_reference.py
	$(BIN)/python docs/make_catalogue.py
	for name in pfin4 synthetic; do \
		$(BIN)/linoplan example $$name -o inputs/$$name.nc; \
		$(BIN)/linoplan example $$name -o inputs/$$name; \
	done
	$(BIN)/linoplan example iron-ore -o inputs/iron-ore

notebooks: .venv/installed-test
	$(BIN)/python docs/make_notebooks.py

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
