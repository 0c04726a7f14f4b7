PYTHON ?= python3
VENV ?= .venv
# Processes that share the tests. Each starts workers of its own, so more than two gain little. 0 runs them in one.
TEST_PROCESSES ?= 2
PYTEST = $(VENV)/bin/python -m pytest --numprocesses=$(TEST_PROCESSES) --dist=loadgroup
INSTALLED := $(VENV)/.installed
READY := $(VENV)/.ready
export PATH := $(abspath $(VENV))/bin:$(PATH)

.PHONY: setup demo quick test lint validate bench

setup: $(READY)

$(INSTALLED): pyproject.toml setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --editable '.[mpich]'
	touch $@

# The developers' tools come second, because the demo need not wait for them.
$(READY): $(INSTALLED)
	$(VENV)/bin/python -m pip install --quiet --editable '.[mpich,dev]'
	touch $@

demo: $(INSTALLED)
	$(VENV)/bin/vrr-hpc run stars --out out/stars.zarr
	$(VENV)/bin/vrr-hpc analyse out/stars.zarr --out out/stars

quick: lint
	$(PYTEST) -m 'not (mpi or slurm or browser or slow)'

test: $(READY)
	$(PYTEST)

validate: $(READY)
	VRR_HPC_VALIDATE=1 $(PYTEST) --timeout=7200

lint: $(READY)
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/lint-imports
	$(VENV)/bin/mypy

bench: $(READY)
	$(VENV)/bin/python -m tests.benchmarks
