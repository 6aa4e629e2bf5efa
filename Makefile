PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
INSTALLED_TO_RUN := .venv/installed-to-run
LOWEST := build/lowest

.PHONY: bench setup demo kafka quick test-faults test-lowest test lint

setup: $(INSTALLED)

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(INSTALLED_TO_RUN): pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(INSTALLED): pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ $(INSTALLED_TO_RUN)

demo: $(INSTALLED_TO_RUN)
	$(BIN)/rtue demo

# The kernels are compiled first, or each process would compile them for itself.
quick: setup
	$(BIN)/python -c "import rtue_engine; rtue_engine.compile_kernels()"
	$(BIN)/pytest --numprocesses auto --dist worksteal -m "not (faults or slow or broker or browser or sumo)"

test: setup
	$(BIN)/pytest -m "not faults"

test-faults: setup
	$(BIN)/pytest -m faults

# A few tests from end to end, with the lowest version of each dependency that pyproject.toml admits.
test-lowest:
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) -m tests.install.lowest > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/constraints.txt --editable ".[osm]" pytest pytest-asyncio openpyxl
	$(LOWEST)/bin/pytest tests/daemon/config tests/daemon/kafka/test_internals.py \
		tests/daemon/kafka/test_batch_limit.py tests/install/test_docs.py -k "not history and not readme"

kafka: setup
	$(BIN)/python -m tests.support.broker

bench: setup
	$(BIN)/pip install --quiet --editable ".[bench]"
	$(BIN)/python -m benchmarks.speed $(PARTS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typing && ln -sfn ../../daemon build/typing/rtue_daemon
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
