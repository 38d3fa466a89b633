PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-lowest lint docs bench catalogue generated notebooks

demo: .venv/installed
	mkdir -p out
	$(BIN)/linoplan solve inputs/iron-ore -o out/plan.nc --report out/report.html

test: .venv/installed-test
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

# The core of the tests, with each dependency at the lowest version that pyproject.toml allows.
CORE := tests/test_project.py tests/model/rules/test_dissertation.py tests/model/rules/test_rules.py \
	tests/planning/test_extension.py tests/io/test_round_trip.py tests/io/test_template.py \
	tests/cli/test_cli.py
test-lowest: .venv-lowest/installed
	.venv-lowest/bin/python -m pytest -q -n 2 --dist worksteal $(CORE)

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site that reads offline. A broken link or anchor is a warning, and a warning fails.
docs: .venv/installed-docs
	rm -rf out/manual
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs/site \
		--doctree-dir out/sphinx . out/manual
	@echo "Open out/manual/index.html"

bench: .venv/installed
	$(BIN)/python benchmarks/speedup.py
	$(BIN)/python benchmarks/solving.py
	$(BIN)/python benchmarks/building.py
	$(BIN)/python benchmarks/rules.py
	$(BIN)/python benchmarks/whole_numbers.py
	$(BIN)/python benchmarks/ties.py
	$(BIN)/python benchmarks/sweeping.py
	$(BIN)/python benchmarks/files.py
	$(BIN)/python benchmarks/reading.py

# Brings the catalogues in step with the source. A new message gets an empty entry.
LOCALE := linoplan/text/locale
catalogue: .venv/installed-test
	mkdir -p out
	for domain in messages headings; do \
		$(BIN)/pybabel -q extract -F $(LOCALE)/$$domain.toml --no-location \
			--sort-output -o out/$$domain.pot linoplan; \
		$(BIN)/pybabel -q update -D $$domain -d $(LOCALE) -i out/$$domain.pot --no-wrap \
			--no-fuzzy-matching --ignore-obsolete --ignore-pot-creation-date; \
	done

# The reference pages and the example cases are written from the package.
generated: .venv/installed
	$(BIN)/python docs/make_reference.py
	for name in pfin4 synthetic; do \
		$(BIN)/linoplan example $$name -o inputs/$$name.nc; \
		$(BIN)/linoplan example $$name -o inputs/$$name; \
	done
	$(BIN)/linoplan example iron-ore -o inputs/iron-ore

# Runs the notebooks and stores their outputs, which the manual shows. Needs Chromium.
notebooks: .venv/installed-test
	$(BIN)/python docs/make_notebooks.py

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv .venv-lowest
	.venv-lowest/bin/python .ci/lowest.py > .venv-lowest/constraints.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/constraints.txt \
		--editable . hypothesis pytest pytest-xdist
	touch $@
