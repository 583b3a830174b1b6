PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := cli core device evaluate export firmware_bridge report service train

NATIVE := setup.py $(wildcard device/native/*.[ch] device/native/core/*.[ch])

.PHONY: demo test lint format models native emulated benchmark runtimes wheels docs

demo: $(VENV)/.plain
	$(BIN)/latentwalk demo

# `make test COVERAGE=1` also lists the lines that no test ran, and writes build/coverage/html.
test: $(VENV)/.dev
	$(BIN)/pytest -n auto --dist worksteal $(if $(COVERAGE),--cov --cov-report=term --cov-report=html) $(TESTS)

lint: $(VENV)/.dev build/typecheck/latentwalk
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --cache-dir build/mypy-examples $(wildcard examples/*.py examples/*/*.py)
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

# Builds dist/, then installs each wheel outside the checkout and runs the demo, under QEMU for ARM.
wheels: $(VENV)/.wheels
	$(BIN)/python .ci/wheels.py
	$(BIN)/pytest -m wheels tests/test_wheels.py

# Other people's runtimes, in which the tests run the streaming ONNX graph.
runtimes: build/oldest-onnxruntime/.done examples/browser/node_modules/.done

# The site, in build/site. A broken link fails it.
docs: $(VENV)/.dev build/typecheck/latentwalk
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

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

$(VENV)/.wheels: $(VENV)/.dev
	$(BIN)/pip install --quiet --constraint constraints.txt ziglang auditwheel abi3audit
	touch $@

build/oldest-onnxruntime/.done:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --no-compile onnxruntime==1.16.0 'numpy<2'
	touch $@

examples/browser/node_modules/.done: examples/browser/package.json
	npm install --prefix examples/browser --no-package-lock --ignore-scripts --no-audit --no-fund
	touch $@

# Static tools want the folders under one package, as they are once installed.
build/typecheck/latentwalk: Makefile
	mkdir -p $@
	for package in $(PACKAGES); do ln -sfn ../../../$$package $@/$$package; done
