PYTHON ?= python3
BIN := .venv/bin
INSTALL := -m pip install --quiet --disable-pip-version-check

.PHONY: demo install test lint format pins accuracy benchmark bi

demo: install
	$(BIN)/pvfleet demo

install: .venv/.runtime

test: .venv/.development
	$(BIN)/python -m compileall -q pvfleet
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.development
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

accuracy: .venv/.development .venv-rdtools/.installed
	$(BIN)/python -m benchmarks.accuracy

benchmark: .venv/.development .venv-rdtools/.installed
	$(BIN)/python -m benchmarks.speed

# Needs Chromium. Leaves pictures of the dashboard in build/bi.
bi: .venv/.development .venv-superset/.installed
	$(BIN)/pytest --verbose tests/dashboard/in_superset.py

# Needs uv. The pins hold no index or download address.
pins:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.txt
	uv pip compile deploy/superset/requirements.in --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file deploy/superset/requirements.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml requirements.txt | $(BIN)/python
	@echo "Installing into .venv; this takes a minute or two."
	$(BIN)/python $(INSTALL) --constraint requirements.txt --editable .
	@touch $@

.venv/.development: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python $(INSTALL) --constraint requirements.txt --editable '.[dask,dev]'
	@touch $@ .venv/.runtime

# The benchmarks' peer brings 1.4 GB of its own dependencies, so it lives apart.
.venv-rdtools/.installed:
	$(PYTHON) -m venv .venv-rdtools
	.venv-rdtools/bin/python $(INSTALL) rdtools==3.2.1
	@touch $@

# Superset needs older versions of pandas and SQLAlchemy than pvfleet. Its pins are for Python 3.11.
.venv-superset/.installed: deploy/superset/requirements.txt
	$(PYTHON) -m venv .venv-superset
	.venv-superset/bin/python $(INSTALL) --requirement $<
	@touch $@
