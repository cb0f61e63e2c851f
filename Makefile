PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs benchmarks

demo: .venv/.runtime
	$(BIN)/statspec run pipelines/examples/penguins.yaml

test: .venv/.dev
	$(BIN)/pytest -q -n auto

# The folders install under one namespace, so mypy must see them through a link called statspec.
lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	link=$$(mktemp -d) && ln -s "$$PWD" "$$link/statspec" && \
	MYPYPATH=$$link $(BIN)/mypy --strict -p statspec.pipelines -p statspec.stats; \
	status=$$?; rm -r "$$link"; exit $$status

docs: .venv/.runtime
	$(BIN)/python -m statspec.pipelines.spec.reference

benchmarks: .venv/.peers
	$(BIN)/python benchmarks/run.py $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev .venv/.peers: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ .venv/.runtime
