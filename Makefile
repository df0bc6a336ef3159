PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints-dev.txt

.PHONY: demo test lint speed

demo: $(VENV)/.installed
	$(BIN)/nifgym benchmark nif is equal
	$(BIN)/nifgym benchmark nif is equal --env NIFmmWaveMunich-v0

test: $(VENV)/.installed-dev
	$(BIN)/pytest --numprocesses 2

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

speed: $(VENV)/.installed
	$(INSTALL) mobile-env
	$(BIN)/python benchmarks/speed.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

# PyTorch goes in first, so that Stable-Baselines3 does not choose the build.
$(VENV)/.installed-dev: pyproject.toml constraints-dev.txt | $(BIN)/python
	$(INSTALL) torch
	$(INSTALL) --editable ".[dev]"
	touch $@
