PYTHON ?= python3
BIN := .venv/bin
SOURCES := ds_spiel games experiments
KERNELS := $(shell grep -rl --include='*.py' -e ds_spiel.lanes -e numba -e np.dtype $(SOURCES))

.PHONY: run test lint types setup

run: setup
	$(BIN)/ds-spiel run tour

test: lint types
	$(BIN)/pytest --numprocesses=2

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy does not know how setup.cfg maps folders into the package, so it reads an installed copy.
types: setup
	rm -rf build
	$(BIN)/pip install --quiet --no-deps --target build/installed .
	cd build/installed && ../../$(BIN)/mypy --config-file ../../pyproject.toml \
		--cache-dir ../../.mypy_cache --package ds_spiel

setup: .venv/installed .venv/kernels

.venv/installed: pyproject.toml setup.cfg constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[phh,ray,test]'
	touch $@

# Numba notices a change only in a kernel's own file, not in the helpers that it inlines.
.venv/kernels: $(KERNELS) | .venv/installed
	find $(SOURCES) -name '*.nb[ic]' -delete
	touch $@
