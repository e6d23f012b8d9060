# Each target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=python3.13`.
PYTHON ?= python3
BIN := .venv/bin
SOURCES := pyproject.toml setup.py $(shell find csrc -name '*.[ch]')
C_FILES := $(shell find csrc tests benchmarks -name '*.[ch]')
EACH := xargs -P $(shell getconf _NPROCESSORS_ONLN) -n 1

.PHONY: demo test bench lint notebooks clean

demo: .venv/installed
	$(BIN)/python benchmarks/demo.py

test: .venv/installed-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile

bench: .venv/installed-bench
	$(BIN)/python benchmarks/run.py

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/shellcheck .ci/run
	@$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	$(BIN)/python .ci/layers.py
	@includes=$$($(BIN)/python .ci/includes.py) && echo $(filter %.c,$(C_FILES)) | \
		$(EACH) sh -c "$(BIN)/clang-tidy --quiet \$$0 -- -std=c11 -Icsrc/core $$includes"

# Runs them without saving.
notebooks: .venv/installed-dev
	echo notebooks/*.ipynb | PATH="$(CURDIR)/$(BIN):$$PATH" $(EACH) jupyter-execute --timeout=600

clean:
	rm -rf .venv build dist *.egg-info tbvp/*.so

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: $(SOURCES) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-%: $(SOURCES) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@ .venv/installed
