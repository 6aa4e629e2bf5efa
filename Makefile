PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: bench setup demo kafka test-faults test lint

setup: $(INSTALLED)

$(INSTALLED): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

demo: setup
	$(BIN)/rtue demo

test: setup
	$(BIN)/pytest -m "not faults"

test-faults: setup
	$(BIN)/pytest -m faults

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
