PYTHON ?= python3
BIN := .venv/bin
# One thread for each test process: the processes already fill the cores.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
PYTEST := $(ONE_THREAD) $(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal

.PHONY: demo test test-quick test-lowest lint docs reference gallery notebooks benchmarks

demo: .venv/installed
	$(BIN)/qcool run circuits/quickstart.toml --plot cooling.png
	@echo "The curve is in cooling.png."

test: .venv/installed-dev
	$(PYTEST)

test-quick: .venv/installed-dev
	$(PYTEST) -m "not slow"

# The lowest versions that pyproject.toml allows, in an environment of their own.
# `make test-lowest LOWEST_TESTS=tests` runs everything on them.
LOWEST := .venv/lowest
LOWEST_TESTS ?= tests/test_dependencies.py tests/test_engines.py tests/cli tests/model

test-lowest: $(LOWEST)/installed
	$(ONE_THREAD) $(LOWEST)/bin/pytest -m "not slow" $(LOWEST_TESTS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict qcool

# A warning, such as a broken link, fails the build. It starts afresh so that none is missed.
docs: .venv/installed-docs
	rm -rf site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . site/html
	@echo "Open site/html/index.html."

reference: .venv/installed-dev
	$(BIN)/python scripts/reference.py

gallery: .venv/installed-dev
	$(BIN)/python scripts/gallery.py

notebooks: .venv/installed-dev
	$(BIN)/python scripts/notebooks.py

benchmarks: .venv/installed-dev
	for file in benchmarks/*.py; do $(ONE_THREAD) $(BIN)/python $$file || exit; done

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit("qcool needs Python 3.11 or later." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

$(LOWEST)/installed: pyproject.toml scripts/lowest_versions.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python scripts/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/constraints.txt --editable ".[dev]"
	touch $@

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[ibm,dmrg]"
	touch $@

.venv/installed-docs: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[docs]"
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@ .venv/installed
