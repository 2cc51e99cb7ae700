PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test test-slow test-peers lint lock

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/studio-dispatch serve --demo --data-dir .data/demo

# Three workers keep two cores busy, because many tests wait for other processes.
test: install
	$(BIN)/python -m compileall -q app
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder -m "not slow"

test-slow: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m slow

# Against a real Redmine and a real Gitea, which .ci/install-peers installs. A test whose program is
# missing is skipped, unless REQUIRE_PEERS=1.
test-peers: install
	$(BIN)/pytest tests/peers/test_*.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs uv. The file holds versions only, so it works with any package index.
lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file constraints.txt
