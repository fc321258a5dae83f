PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The pinned lists are complete, and compiling on every core afterwards is faster than pip's own.
INSTALL := $(BIN)/python -m pip install --quiet --no-deps --no-compile
COMPILE := $(BIN)/python -m compileall -qq -j0 -x '/tests?/' $(VENV)/lib

.PHONY: run test quick lint bench requirements

run: $(VENV)/.installed
	$(BIN)/simval

test: $(VENV)/.developer
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

quick: $(VENV)/.developer
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 tests/core/measures tests/core/test_comparison.py

lint: $(VENV)/.developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile

bench: $(VENV)/.developer $(VENV)-peers/.installed
	$(BIN)/python -m benchmarks.speed $(VENV)-peers
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.growth
	$(BIN)/python -m benchmarks.variables
	$(BIN)/python -m benchmarks.mic
	$(BIN)/python -m benchmarks.cases speed
	$(BIN)/python -m benchmarks.browser
	$(BIN)/python -m benchmarks.upkeep
	$(BIN)/python -m benchmarks.release

$(VENV)-peers/.installed: benchmarks/requirements.txt $(VENV)/.developer
	$(INSTALL) --ignore-requires-python --upgrade --target $(@D) -r $<
	touch $@

# Pin the ranges in pyproject.toml again, for every platform and for Python 3.11 and later.
requirements: $(VENV)/.developer
	$(BIN)/uv pip compile pyproject.toml --universal --python-version 3.11 --no-annotate --extra auth --extra dask \
		--custom-compile-command "make requirements" --quiet -o requirements.txt
	$(BIN)/uv pip compile pyproject.toml --universal --python-version 3.11 --no-annotate --all-extras \
		--custom-compile-command "make requirements" --quiet -c requirements.txt -o requirements-dev.txt

$(VENV)/.installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) -r requirements.txt
	$(INSTALL) -e .
	-$(COMPILE)
	touch $@

$(VENV)/.developer: $(VENV)/.installed requirements-dev.txt
	$(INSTALL) -r requirements-dev.txt
	-$(COMPILE)
	touch $@
