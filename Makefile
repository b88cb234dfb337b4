PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: setup demo test test-cluster lint bench soak chaos

setup: $(READY)

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	@echo "Installing into .venv, which takes a minute or two"
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev,embedded]'
	@# As pip does for a wheel. With PYTHONDONTWRITEBYTECODE, every start would do it again.
	@$(BIN)/python -m compileall -q pricing schemas streams
	@touch $@

demo: $(READY)
	@exec $(BIN)/hazardline demo $(ARGS)

test: $(READY)
	@$(BIN)/python -c 'from streams.warm_up import warm_up; warm_up(); from streams.books.warm_up import warm_up_indices; warm_up_indices()'
	$(BIN)/pytest -n 3 --dist worksteal $(ARGS)

test-cluster: $(READY)
	$(BIN)/pytest -m cluster tests/cluster $(ARGS)

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

bench: $(READY)
	$(BIN)/python -m benchmarks $(ARGS)

chaos: $(READY)
	$(BIN)/python -m tests.cluster.chaos $(ARGS)

soak: $(READY)
	$(BIN)/python -m benchmarks soak
