PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: run test lint docs bench

run: $(VENV)/installed
	$(BIN)/python scripts/regret.py $(ARGS)

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -q -n 2 --dist loadfile

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Any warning, such as one of a broken link, fails the build.
docs: $(VENV)/installed-dev
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env docs build/site

bench: $(VENV)/installed-dev
	$(BIN)/python scripts/bench.py $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# An editable install has no bytecode, and where Python may not write any, every worker would compile it again.
$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet -e .
	$(BIN)/python -m compileall -q drbandit
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	$(BIN)/python -m compileall -q drbandit
	touch $@ $(VENV)/installed
