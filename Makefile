PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo install test lint bench results requirements

demo: .venv/.runtime
	$(BIN)/quakecast demo

install: .venv/.development

test: lint
	$(BIN)/pytest -n 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

bench: install
	$(BIN)/python -m tests.benchmarks $(ONLY)

results: install
	$(BIN)/python -m scripts.results

requirements: $(BIN)/uv
	$(BIN)/uv pip compile -q --universal --no-header --no-annotate --python-version 3.11 \
		--extra dev pyproject.toml -o deploy/requirements-dev.txt
	$(BIN)/uv pip compile -q --universal --no-header --no-annotate --python-version 3.11 \
		-c deploy/requirements-dev.txt pyproject.toml -o deploy/requirements.txt

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q uv

# uv is the quicker installer, but only pip reads a site's pip.conf.
INSTALL = $(BIN)/uv pip install -q --python $(BIN)/python --compile-bytecode -r $< -e . \
	|| $(BIN)/pip install -q -r $< -e .

.venv/.runtime: deploy/requirements.txt pyproject.toml | $(BIN)/uv
	$(INSTALL)
	@touch $@

.venv/.development: deploy/requirements-dev.txt pyproject.toml | $(BIN)/uv
	$(INSTALL)
	@touch $@ .venv/.runtime
