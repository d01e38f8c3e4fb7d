PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --constraint constraints.txt
# pip would compile on one core. A few packages ship files that do not compile, which pip passes over too.
COMPILE := $(BIN)/python -W ignore -m compileall -qq -j 0 .venv src flows tasks || true
# Without this, a clone named dayahead hides the editable package from scripts run beside it.
ON_PATH := $(BIN)/python -c 'import pathlib, site; pathlib.Path(site.getsitepackages()[0], "dayahead-src.pth").write_text(str(pathlib.Path("src").resolve()))'

.PHONY: demo test lint wheel setup

demo: .venv/installed
	@$(BIN)/dayahead forecast demo

setup: .venv/installed

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadgroup

# The checkers need flows/, tasks/ and conf/ inside the package, as they are once installed.
lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/lint && mkdir -p build/lint
	cp -R src/dayahead build/lint/ && cp -R flows tasks conf build/lint/dayahead/
	$(BIN)/mypy build/lint/dayahead
	PYTHONPATH=build/lint $(BIN)/lint-imports --no-cache

wheel: .venv/installed
	rm -rf dist build/lib
	$(BIN)/python -m pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir dist .

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "dayahead needs Python 3.11 or newer: set PYTHON=")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv; this takes a few minutes the first time." >&2
	@$(INSTALL) --editable .
	@$(ON_PATH)
	@$(COMPILE)
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, with the test tools." >&2
	@$(INSTALL) --editable '.[dev]'
	@$(ON_PATH)
	@$(COMPILE)
	@touch $@ .venv/installed
