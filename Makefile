PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2
AS_ROOT = $(if $(filter 0,$(shell id -u)),--allow-root)  # as in a container

.PHONY: demo lab test test-slow lint docs pages bench mutations notebooks experiments

demo: .venv/.core
	$(BIN)/stochepi compare docs/ward.tex --measure "beds=max(H)" --seed 1 --plot demo.png
	@echo "\nThe figure is in $(CURDIR)/demo.png"

lab: .venv/.lab
	$(BIN)/jupyter lab notebooks $(AS_ROOT)

# A file to a worker, since its tests share compiled models.
test: .venv/.dev
	$(PYTEST) --dist loadfile -m "not slow"

test-slow: .venv/.dev
	$(PYTEST) -m slow

lint: .venv/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

docs: .venv/.docs
	$(BIN)/python tools/build_site.py

pages: .venv/.dev
	$(BIN)/python tools/renew_pages.py
	$(BIN)/python tests/figures.py

bench: .venv/.bench
	$(BIN)/python experiments/benchmarks/engines.py
	$(BIN)/python experiments/benchmarks/hybrid.py
	$(BIN)/python experiments/benchmarks/verdicts.py
	$(BIN)/python experiments/benchmarks/tasks.py
	$(BIN)/python experiments/benchmarks/places.py
	$(BIN)/python experiments/benchmarks/ode.py

mutations: .venv/.dev
	$(BIN)/python tools/mutate.py --seed $(or $(SEED),1)

notebooks: .venv/.dev
	$(BIN)/jupyter execute --inplace notebooks/*.ipynb

experiments: .venv/.core
	for script in $$(grep -lE '^from (common|shared) import' experiments/*.py experiments/papers/*.py); do \
		$(BIN)/python $$script || exit 1; \
	done

.venv/.core: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) -e .
	touch $@

.venv/.dev: .venv/.core
	$(INSTALL) -e ".[all,dev]"
	touch $@

.venv/.lab: .venv/.core
	$(INSTALL) -e ".[lab]"
	touch $@

.venv/.docs: .venv/.dev
	$(INSTALL) -e ".[docs]"
	touch $@

.venv/.bench: .venv/.dev
	$(INSTALL) -e ".[bench]"
	touch $@
