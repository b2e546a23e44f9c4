PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: run test docs bench

run: $(VENV)/.run
	$(BIN)/simhet run operator-day --out out/operator-day --force

test: $(VENV)/.dev docs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/simhet optimize operator-day >/dev/null  # compiles once, and not in every worker
	$(BIN)/pytest -q -n auto --dist worksteal

docs: $(VENV)/.dev
	$(BIN)/sphinx-build -q -E -W --keep-going docs build/docs
	@echo "The manual is at build/docs/index.html"

bench: $(VENV)/.dev
	$(BIN)/python analysis/bench.py

$(VENV)/.run: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.dev: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e ".[dev,aimm,cluster,docs,excel,gis,gym]"
	touch $@ $(VENV)/.run
