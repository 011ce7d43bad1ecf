PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: figures lab test quick lint bench notebooks

figures: .venv/installed  ## redraw every figure and the claims table in outputs/
	$(BIN)/hetnet reproduce --out outputs

lab: .venv/installed  ## open the notebooks in JupyterLab, in a container too
	$(BIN)/jupyter lab --allow-root notebooks/00_start_here.ipynb

test: lint  ## everything that CI runs
	$(BIN)/pytest -n 2 --dist worksteal
	HETNET_PROGRESS=0 $(BIN)/pytest -n 2 --dist loadscope --nbval --nbval-current-env notebooks/*.ipynb

quick: lint  ## the tests that start no notebook, browser or installer
	$(BIN)/pytest -n 2 -m "not slow"

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed-for-tests  ## the speed and memory figures in tests/README.md
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 $(BIN)/python tests/benchmark.py

notebooks: .venv/installed  ## rerun the notebooks in place, ready to commit
	$(BIN)/python .ci/refresh.py notebooks/*.ipynb

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("hetnet needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/installed-for-tests: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[test,cluster,instructor]"
	touch $@ .venv/installed
