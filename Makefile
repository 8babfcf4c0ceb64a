PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
PROTOS := $(wildcard protos/gridwright_contracts/v1/*.proto)
export PREFECT_SERVER_ANALYTICS_ENABLED := false
export DO_NOT_TRACK := 1

.PHONY: demo test bench lint protos docs wheel-check

demo: .venv/installed
	$(BIN)/gridwright run dg-capacitor --out demo

test: .venv/installed-dev
	$(BIN)/pytest -q -n 3

# make bench ONLY="kernel opf" runs just those.
bench: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks $(ONLY)

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint protos
	$(BIN)/buf format protos --diff --exit-code
	$(BIN)/buf breaking protos --against tests/fixtures/contracts-v1.binpb
	fresh=$$(mktemp -d) && $(MAKE) --no-print-directory protos OUT=$$fresh \
		&& diff -r -x __pycache__ -x __init__.py $$fresh/gridwright_contracts/v1 shared/gridwright_contracts/v1 \
		&& rm -r $$fresh

OUT ?= shared
protos: .venv/installed-dev
	$(BIN)/python -m grpc_tools.protoc -I protos --plugin=$(BIN)/protoc-gen-mypy \
		--python_out=$(OUT) --grpc_python_out=$(OUT) --mypy_out=quiet:$(OUT) $(PROTOS)

docs: .venv/installed-dev
	$(BIN)/python -m tests.support.reference

# Installs a built wheel, then the committed code from a git URL, and runs each outside the checkout.
wheel-check: .venv/installed-dev
	PYTHON=$(BIN)/python bash .ci/check-install

.venv/bin/pip:
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Gridwright needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | .venv/bin/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | .venv/bin/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@ .venv/installed
