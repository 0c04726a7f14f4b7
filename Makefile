PYTHON ?= python3
VENV ?= .venv
READY := $(VENV)/.ready
export PATH := $(abspath $(VENV))/bin:$(PATH)

.PHONY: setup demo test lint validate bench

setup: $(READY)

$(READY): pyproject.toml setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --editable '.[mpich,dev]'
	touch $@

demo: $(READY)
	$(VENV)/bin/vrr-hpc run demo --out out/demo.zarr
	$(VENV)/bin/vrr-hpc analyse out/demo.zarr --out out/demo

test: $(READY)
	$(VENV)/bin/python -m pytest

validate: $(READY)
	VRR_HPC_VALIDATE=1 $(VENV)/bin/python -m pytest --timeout=7200

lint: $(READY)
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

bench: $(READY)
	$(VENV)/bin/python -m tests.benchmarks
