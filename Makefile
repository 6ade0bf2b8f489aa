PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin

.PHONY: run test test-lowest lint benchmark

# The demo has a home of its own, and never uses a database or a broker that the environment names.
run: .venv/installed
	@PORTAL_HOME="$${PORTAL_HOME:-.portal}" DATABASE_URL= REDIS_URL= exec $(BIN)/index-portal serve --demo --port $(PORT)

test: .venv/installed-dev
	TEST_DATABASE_URL= $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

# The same tests on the oldest releases that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear .venv/lowest
	sed -nE 's/^ +"([a-z0-9-]+)(\[.*\])?>=([^,"]+).*/\1==\3/p' pyproject.toml > .venv/lowest/bounds.txt
	.venv/lowest/bin/pip install --quiet --constraint .venv/lowest/bounds.txt --editable '.[dev]'
	TEST_DATABASE_URL= .venv/lowest/bin/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	DJANGO_SETTINGS_MODULE=tests.settings $(BIN)/python manage.py makemigrations --check --dry-run

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Index Portal needs Python 3.11 or later.")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	@$(BIN)/python -m compileall -q portal indices governance tasks
	@touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	$(BIN)/pip install --quiet --requirement requirements-dev.txt
	@touch $@
