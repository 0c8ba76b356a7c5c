# Each target sets up what it needs in .venv. All it takes is Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint docs bench notebooks refresh-notebooks refresh-pictures
.PRECIOUS: $(VENV)/.with-%

demo: $(VENV)/.installed
	$(BIN)/vrsp-geo demo -o demo.html

test: $(VENV)/.with-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# A warning, such as that of a broken link, fails the build. Open build/site/index.html.
docs: $(VENV)/.with-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/site

bench: $(VENV)/.with-test $(VENV)/.with-bench
	$(BIN)/python -m benchmarks $(ARGS)

notebooks: $(VENV)/.with-notebooks
	$(BIN)/jupyter lab notebooks $(ARGS)

refresh-notebooks: $(VENV)/.with-test
	$(BIN)/python -m scripts.refresh_notebooks $(ARGS)

refresh-pictures: $(VENV)/.with-test
	$(BIN)/python -m scripts.refresh_pictures

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=/path/to/it")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

$(VENV)/.with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.[$*]'
	touch $@
