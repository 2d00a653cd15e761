PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint requirements.lock --editable
PLAIN_TESTS := tests/solver/test_known_answers.py tests/solver/test_staged.py \
	tests/astro/test_dynamics.py tests/astro/test_encounter.py tests/astro/test_thrust.py \
	tests/planning/test_corrections.py tests/planning/test_drag.py tests/planning/test_limits.py

.PHONY: demo serve test test-plain lint benchmark lock

demo: .venv/product
	$(BIN)/orbitrim plan examples/leo.json

serve: .venv/product
	$(BIN)/orbitrim serve

# Compile first, or each test process and server would do so for itself.
test: .venv/test
	$(BIN)/python -c "from app.api import warm; warm.everything()"
	$(BIN)/pytest --quiet --numprocesses 2 --dist loadfile

# Part of the tests again, with every kernel under stock numba and with bounds checks.
test-plain: .venv/test
	ORBITRIM_PLAIN_KERNELS=1 $(BIN)/pytest --quiet $(PLAIN_TESTS)

lint: .venv/test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/test .venv/benchmark
	$(BIN)/python -m benchmarks $(NAMES)

lock: .venv/product
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --upgrade \
		--no-header --no-annotate --quiet --output-file requirements.lock

.venv/product: pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	@echo "Installing Orbitrim into .venv. This takes a minute or two."
	$(INSTALL) .
	@touch $@

.venv/test .venv/benchmark: .venv/product
	$(INSTALL) ".[$(@F)]"
	@touch $@
