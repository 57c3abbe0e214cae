PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo install test lint picture validation performance

demo: install
	$(BIN)/baromon demo

install: $(VENV)/has-product

test: $(VENV)/has-tools
	$(BIN)/pytest -n auto

lint: $(VENV)/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

picture: $(VENV)/has-tools
	$(BIN)/python -m docs.picture
	$(BIN)/python -m docs.review_picture

validation: $(VENV)/has-tools
	$(BIN)/python -m benchmarks.validation $(if $(EUROBAVAR),--eurobavar "$(EUROBAVAR)")

performance: $(VENV)/has-tools
	$(BIN)/python -m benchmarks.performance

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("baromon needs Python 3.11 or later: name one, as in make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/has-tools: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test,lint]'
	@touch $@ $(VENV)/has-product
