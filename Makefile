PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint requirements.lock --editable

.PHONY: demo serve test lint benchmark lock

demo: .venv/product
	$(BIN)/orbitrim plan examples/leo.json

serve: .venv/product
	$(BIN)/orbitrim serve

# Compile first, or each test process and server would do so for itself.
test: .venv/test
	$(BIN)/python -c "from app.api import warm; warm.everything()"
	$(BIN)/pytest --quiet --numprocesses 2 --dist loadfile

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
