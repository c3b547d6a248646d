# Every target builds what it needs in .venv. PYTHON must be 3.11 or newer.
PYTHON ?= $(firstword $(foreach name,python3 python3.13 python3.12 python3.11,$(shell \
	$(name) -c 'import sys; sys.version_info >= (3, 11) and print("$(name)")' 2>/dev/null)))
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -c constraints.txt
EXAMPLE := $(or $(BARSTRESS_HOME),barstress-data)/example/site.toml

.PHONY: demo up test faults soak lint benchmark validation constraints

demo: .venv/product
	$(BIN)/barstress demo

up: .venv/product
	@test -f "$(EXAMPLE)" || $(BIN)/barstress demo
	exec $(BIN)/barstress up "$(EXAMPLE)"

test: .venv/tests
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

faults: .venv/tests
	BARSTRESS_TEST_ALL_FAULTS=1 $(BIN)/pytest -n 2 tests/faults tests/durability/test_crashes.py $(ARGS)

soak: .venv/tests
	$(BIN)/python -m tests.service.soak $(ARGS)

lint: .venv/tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: .venv/peers
	$(BIN)/python -m benchmarks $(ARGS)

validation: .venv/tests
	$(BIN)/python -m benchmarks.validation

constraints: $(BIN)/uv
	$(BIN)/uv export --quiet --all-extras --group test --no-hashes --no-emit-project --no-header \
		--no-annotate -o constraints.txt
	rm uv.lock

$(BIN)/uv:
	@test -n "$(PYTHON)" || { echo "barstress needs Python 3.11 or newer: make PYTHON=/path/to/it"; exit 2; }
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

.venv/product: pyproject.toml setup.py constraints.txt | $(BIN)/uv
	$(INSTALL) -e .
	@touch $@

.venv/tests: .venv/product
	$(INSTALL) -e ".[postgres,dask,remote,imc]" --group test
	@touch $@

.venv/peers: .venv/tests
	$(INSTALL) --group peers
	@touch $@
