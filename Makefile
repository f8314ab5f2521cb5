# Every target builds .venv first, with all extras. `make PYTHON=python3.12` picks the interpreter.
PYTHON ?= python3
BIN := .venv/bin
PACKAGES := twin policies scenarios storage adapters stormtwin
KERNELS := $(shell grep -rlE --include='*.py' '^@(compiled|inner)' $(PACKAGES)) twin/grid/flat_tables.py
# The backtest needs a file that is not bundled.
BENCHMARKS := $(filter-out backtest,$(basename $(notdir $(shell grep -l __main__ benchmarks/*.py))))

.PHONY: demo test lint console benchmarks

demo: .venv/kernels
	$(BIN)/stormtwin run irma-county --out out/demo

test: .venv/kernels
	$(BIN)/pytest -n 2 --dist worksteal

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

console: .venv/kernels
	$(BIN)/stormtwin console

# All of them are run, even after one misses its target.
benchmarks: .venv/kernels
	@status=0; for name in $(BENCHMARKS); do \
		echo "== $$name"; $(BIN)/python -m benchmarks.$$name || status=1; \
	done; exit $$status

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Stormtwin needs Python 3.11 or newer.")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --disable-pip-version-check -c constraints.txt -e '.[all,dev]'
	touch $@

# Numba does not notice a change to a kernel that is called from another file, so its cache is
# dropped whenever any kernel changes. One storm then fills it, before test workers race to.
.venv/kernels: .venv/installed $(KERNELS)
	find $(PACKAGES) -name '*.nb[ic]' -delete
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
		STORMTWIN_BROKER= $(BIN)/stormtwin run irma-69 --db "$$scratch/runs.db" --out "$$scratch" >/dev/null
	touch $@
