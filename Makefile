PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := cli core device evaluate export firmware_bridge report service train

NATIVE := setup.py $(wildcard device/native/*.[ch] device/native/core/*.[ch])

.PHONY: demo test lint format models native emulated benchmark

demo: $(VENV)/.plain
	$(BIN)/latentwalk demo

test: $(VENV)/.dev
	$(BIN)/pytest -n auto --dist worksteal

lint: $(VENV)/.dev build/typecheck/latentwalk
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=build/typecheck $(BIN)/lint-imports

format: $(VENV)/.dev
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

# After a change to a constant that the C core shares with the numpy reference.
native: $(VENV)/.dev
	$(BIN)/python -m latentwalk.device.native.constants
	$(BIN)/pip install --quiet --no-deps --editable .

emulated: $(VENV)/.dev
	$(BIN)/pytest -m '' tests/device/native/test_emulated.py

benchmark: $(VENV)/.dev
	$(BIN)/python benchmarks/speed.py

models: $(VENV)/.dev
	$(BIN)/python -m latentwalk.train.recipes

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.plain: pyproject.toml $(NATIVE) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml constraints.txt $(NATIVE) | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ $(VENV)/.plain

# Static tools want the folders under one package, as they are once installed.
build/typecheck/latentwalk: Makefile
	mkdir -p $@
	for package in $(PACKAGES); do ln -sfn ../../../$$package $@/$$package; done
