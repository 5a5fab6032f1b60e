# Every target sets up what it needs in .venv, so a machine needs only Python 3.11+ and make.
PYTHON ?= python3
BIN := .venv/bin
INSTALL ?= $(BIN)/pip install --quiet
PLUGINS := $(wildcard plugins/imputeval-*)
STUDIES := $(basename $(notdir $(wildcard experiments/paper/*.yaml)))

.PHONY: demo test quick lowest lint docs site paper selection validity balanced prediction series ties noticing bench

demo: .venv/.demo
	$(BIN)/imputeval rank '{use: wooldridge, name: card}' --out runs/card
	$(BIN)/imputeval run experiments/quickstart.yaml --out runs/quickstart

test: .venv/.test
	$(BIN)/pytest --numprocesses auto

quick: .venv/.test
	$(BIN)/pytest --numprocesses auto -m "not slow"

# The tests again, with every direct dependency at the lowest version that pyproject.toml allows.
lowest: .venv-lowest/.test
	.venv-lowest/bin/pytest $(or $(ONLY),--numprocesses auto)

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy imputeval $(addsuffix /src,$(PLUGINS))
	$(BIN)/lint-imports

docs: .venv/.demo
	$(BIN)/python docs/tools/reference.py docs/reference
	$(BIN)/python docs/tools/rmse_figure.py docs/figures/rmse.svg
	$(BIN)/python docs/tools/examples.py

# A warning, such as on a broken link, fails the build.
site: .venv/.site
	$(BIN)/python docs/tools/reference.py docs/reference
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs site

paper: .venv/.demo
	set -e; for study in $(STUDIES); do \
	  $(BIN)/imputeval run experiments/paper/$$study.yaml --out runs/paper/$$study; \
	done

selection: .venv/.demo
	$(BIN)/python experiments/selection.py runs/selection

validity: .venv/.demo
	set -e; for study in validity validity_real validity_dml; do \
	  $(BIN)/imputeval run experiments/validity/$$study.yaml --out runs/$$study; \
	done
	$(BIN)/python experiments/validity/validity_scores.py runs
	$(BIN)/python experiments/validity/validity_default.py 200
	$(BIN)/python experiments/validity/validity_table.py runs docs/figures/coverage.svg

balanced: .venv/.demo
	$(BIN)/python experiments/balanced.py runs

series: .venv/.demo
	$(BIN)/python experiments/series.py accuracy
	$(BIN)/python experiments/series.py coverage

prediction: .venv/.demo
	$(BIN)/python experiments/prediction.py 3
	$(BIN)/imputeval run experiments/prediction.yaml --out runs/prediction

ties: .venv/.demo
	$(BIN)/python experiments/ties.py

noticing: .venv/.demo
	$(BIN)/python experiments/noticing.py

bench: .venv/.bench
	$(BIN)/python -m tests.benchmarks $(ONLY)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable '.[examples]'
	touch $@

# The plugins come second, or pip may look for imputeval on the index.
.venv/.test: pyproject.toml $(addsuffix /pyproject.toml,$(PLUGINS)) | $(BIN)/pip
	$(INSTALL) --editable '.[test,lint,site]'
	$(INSTALL) $(addprefix --editable ,$(PLUGINS))
	touch $@ .venv/.site

.venv-lowest/.test: pyproject.toml $(addsuffix /pyproject.toml,$(PLUGINS))
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/pip install --quiet uv
	.venv-lowest/bin/uv pip install --quiet --python .venv-lowest --resolution lowest-direct \
	  --editable '.[test]' $(addprefix --editable ,$(PLUGINS))
	touch $@

.venv/.site: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable '.[site]'
	touch $@

.venv/.bench: .venv/.test
	$(INSTALL) --editable '.[bench]'
	touch $@
