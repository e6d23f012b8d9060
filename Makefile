# Each target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=python3.13`.
PYTHON ?= python3
BIN := .venv/bin
C_FILES := $(wildcard csrc/*/*.[ch] csrc/*/*/*.[ch])
SOURCES := pyproject.toml setup.py $(C_FILES)

.PHONY: demo test bench lint notebooks clean

demo: .venv/installed
	$(BIN)/python benchmarks/demo.py

test: .venv/installed-test
	$(BIN)/python -m pytest

bench: .venv/installed-bench
	$(BIN)/python benchmarks/run.py

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	$(BIN)/python .ci/layers.py
	$(BIN)/clang-tidy --quiet $(filter %.c,$(C_FILES)) -- -std=c11 -Icsrc/core $$($(BIN)/python .ci/includes.py)

# Runs them without saving.
notebooks: .venv/installed-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter-execute --timeout=600 notebooks/*.ipynb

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
