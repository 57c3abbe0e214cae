PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# uv is many times quicker than pip. Both show their progress.
INSTALL := $(if $(shell command -v uv),uv pip install --compile-bytecode --python $(VENV),$(BIN)/pip install)
# Many tests wait for a port or a broker, so more workers than cores are quicker.
WORKERS ?= 3
FUZZ_SECONDS ?= 600
FUZZ_SEED ?= 0
LOWEST ?= $(VENV)-lowest
PAGE_TOOLS := .lint/node_modules
# Between them, these use every dependency. A new dependency adds its quickest real test.
LOWEST_TESTS := \
	tests/drivers/lsl \
	tests/drivers/sources \
	tests/monitor/batch/test_refit.py \
	tests/monitor/cohort \
	tests/monitor/estimators/test_causal.py \
	tests/monitor/estimators/test_spectral.py \
	tests/monitor/live/journal/test_archive.py \
	tests/monitor/pulse \
	tests/monitor/render/report/test_page.py \
	tests/monitor/review/test_page.py \
	tests/monitor/tails \
	tests/monitor/test_api_tables.py \
	tests/monitor/test_config.py \
	tests/released/test_flags.py \
	tests/released/test_numbers.py \
	tests/replay/formats \
	tests/replay/test_waveform.py \
	tests/end_to_end/test_dashboard.py::test_everything_fits_80_by_24 \
	tests/end_to_end/test_lsl.py::test_beats_and_markers_arrive_and_a_wrong_name_lists_the_streams \
	tests/end_to_end/test_report.py::test_a_marker_stays_text_in_the_report_and_the_csv

.PHONY: demo install test test-slow test-lowest fuzz lint lint-page picture validation performance

demo: install
	$(BIN)/baromon demo

install: $(VENV)/has-product

test: $(VENV)/has-tools
	$(BIN)/pytest -n $(WORKERS) --dist worksteal -m 'not slow'

# The long simulations, the browser, the installations and the examples in the manual.
test-slow: $(VENV)/has-tools
	$(BIN)/pytest -n $(WORKERS) --dist worksteal -m slow

# An old library may use what the newest of its own dependencies has deprecated.
test-lowest: $(LOWEST)/has-floors
	$(LOWEST)/bin/python -m tests.support.floors
	$(LOWEST)/bin/pytest -n auto -W ignore::DeprecationWarning $(LOWEST_TESTS)

fuzz: $(VENV)/has-tools
	$(BIN)/python -m tests.fuzz $(FUZZ_SECONDS) $(FUZZ_SEED)

lint: $(VENV)/has-tools lint-page
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --platform linux
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	$(BIN)/lint-imports

lint-page: $(PAGE_TOOLS)/has-tools
	$(PAGE_TOOLS)/.bin/biome check --error-on-warnings --config-path .lint/biome.json monitor/review
	$(PAGE_TOOLS)/.bin/tsc --project .lint

picture: $(VENV)/has-tools
	$(BIN)/python -m benchmarks.pictures

validation: $(VENV)/has-tools
	$(INSTALL) 'sleepecg>=0.5.9,<0.7'
	$(BIN)/python -m benchmarks.validation $(if $(EUROBAVAR),--eurobavar "$(EUROBAVAR)")

performance: $(VENV)/has-tools
	$(BIN)/python -m benchmarks.performance

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("baromon needs Python 3.11 or later: name one, as in make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-product: pyproject.toml | $(BIN)/pip
	@echo "Installing baromon and its libraries into $(VENV). This happens once, and may take minutes."
	$(INSTALL) --editable '.[review]'
	@touch $@

$(VENV)/has-tools: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable '.[test,peers,lint]'
	@touch $@ $(VENV)/has-product

$(PAGE_TOOLS)/has-tools: .lint/package.json .lint/package-lock.json
	@command -v npm >/dev/null || { echo "The checks of the review page need Node.js and npm."; exit 1; }
	cd .lint && npm ci --include=dev --ignore-scripts --no-audit --no-fund
	@touch $@

# Made anew each time, since an installer keeps a version that is higher than the floor.
$(LOWEST)/has-floors: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install --quiet 'uv>=0.13,<1'
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct \
		--requirements pyproject.toml --extra review --extra lsl --extra test --editable .
	@touch $@
