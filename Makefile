PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
RAY_VENV ?= .venv-ray
ECOSYSTEM_VENV ?= .venv-ecosystem
PIP := -m pip install --quiet --disable-pip-version-check --constraint constraints-dev.txt $(INSTALL_OPTIONS)
INSTALL := $(BIN)/python $(PIP)
# Ray may probe outside addresses, so its tests see only loopback. Off Linux, use `make test-ray ISOLATE=`.
ISOLATE ?= .ci/loopback-only
# Each worker starts on its own half, so that few fixtures are made twice.
WORKERS := --numprocesses 2 --dist worksteal
SOURCES := $(shell find nifgym baselines agents -name '*.py')

.PHONY: demo kernels test lint test-slow test-ray test-ecosystem speed leaderboard pages docs

# While the first table is made, another core compiles what it and the next one will need.
demo: $(VENV)/.installed
	for policy in is pretrained; do $(BIN)/nifgym benchmark $$policy --reference $$policy --episodes 2; done >/dev/null & \
		$(BIN)/nifgym benchmark nif is equal && wait
	$(BIN)/nifgym benchmark pretrained
	$(BIN)/nifgym benchmark nif is pretrained equal --env NIFmmWaveMunich-v1 --set channels=munich-unseen

test: $(VENV)/.installed-dev
	$(MAKE) --jobs 2 --no-print-directory kernels
	$(BIN)/pytest $(WORKERS)

test-slow: $(VENV)/.installed-dev
	$(MAKE) --jobs 2 --no-print-directory kernels
	$(BIN)/pytest -m slow $(WORKERS)

kernels: $(VENV)/.compiled-baselines $(VENV)/.compiled-agents

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-ray: $(RAY_VENV)/.installed
	$(ISOLATE) $(RAY_VENV)/bin/pytest --numprocesses 2
	$(ISOLATE) $(RAY_VENV)/bin/pytest tests_ray

test-ecosystem: $(ECOSYSTEM_VENV)/.installed
	$(ECOSYSTEM_VENV)/bin/pytest tests_ecosystem

leaderboard: $(VENV)/.installed
	$(BIN)/python -m benchmarks.leaderboard

pages: $(VENV)/.installed-dev
	$(BIN)/python -m docs.generate.pages

docs: $(VENV)/.installed-dev
	rm -rf build/site docs/api
	$(BIN)/sphinx-build --fail-on-warning --quiet --conf-dir docs/site --doctree-dir build/site/.cache docs build/site
	@echo Open build/site/index.html

speed: $(VENV)/.installed-dev
	$(INSTALL) mobile-env sionna-no-rt
	$(BIN)/nifgym compile
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/against_sionna.py
	$(BIN)/python benchmarks/gradients.py
	$(BIN)/python benchmarks/long_list.py
	$(BIN)/python benchmarks/against_release.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

# PyTorch goes in first, so that Stable-Baselines3 does not choose the build.
$(VENV)/.installed-dev: pyproject.toml constraints-dev.txt | $(VENV)/.installed
	$(INSTALL) torch
	$(INSTALL) --editable ".[dev]"
	touch $@

# The simulator needs no development package, so it can compile while those install.
$(VENV)/.compiled-simulator: $(SOURCES) $(VENV)/.installed
	$(BIN)/python .ci/compile.py simulator
	touch $@

$(VENV)/.compiled-baselines $(VENV)/.compiled-agents: $(VENV)/.compiled-%: $(VENV)/.compiled-simulator $(VENV)/.installed-dev
	$(BIN)/python .ci/compile.py $*
	touch $@

# RLlib pins Gymnasium 1.2.2, so it has an environment of its own.
$(RAY_VENV)/.installed: pyproject.toml constraints-dev.txt
	$(PYTHON) -m venv $(RAY_VENV)
	$(RAY_VENV)/bin/python $(PIP) torch
	$(RAY_VENV)/bin/python $(PIP) --editable ".[multiagent,ray]" "ray[rllib]" gymnasium==1.2.2 pytest pytest-xdist
	touch $@

# Other people's libraries pin what they like, so they stay out of the development environment.
# rliable's `arch` cannot be imported beside pandas 3.
$(ECOSYSTEM_VENV)/.installed: pyproject.toml constraints-dev.txt
	$(PYTHON) -m venv $(ECOSYSTEM_VENV)
	$(ECOSYSTEM_VENV)/bin/python $(PIP) torch
	$(ECOSYSTEM_VENV)/bin/python $(PIP) --editable ".[train,multiagent]" pytest \
		sb3-contrib rl_zoo3 torchrl supersuit "minari[create,hdf5]" jax torch_geometric tianshou sionna-no-rt \
		rliable "pandas<3"
	touch $@
