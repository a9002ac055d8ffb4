PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
# The version that the tests run with. A torch that is already installed, perhaps a CUDA build, stays.
TORCH := torch==2.13.0

.PHONY: demo test lint test-notebook test-linux test-windows

demo: .venv/.runner
	$(BIN)/wearseg simulate demo/test_data
	$(BIN)/python run.py --test-data-dir demo/test_data --out-xlsx demo/submission.xlsx \
		--report demo/report.html --labels demo/test_data/simulated_labels.xlsx
	$(BIN)/wearseg score demo/submission.xlsx demo/test_data/simulated_labels.xlsx
	@echo "These recordings are simulated: the score shows that the path works, not how accurate it is."

# The tests start Python many times, and without cached bytecode each start would compile torch again.
test: .venv/.all
	OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 2 --dist loadgroup

lint: .venv/.all
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

# Jupyter starts the `python` that it finds first. The notebook's file stays as it is.
test-notebook: .venv/.all
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter-execute --timeout 300 docs/tutorials/notebook.ipynb

# Build a zip, and run it in a bare root and on an old processor. docs/how-to/hand-in.md lists the tools for these two.
test-linux: .venv/.all
	./build_pyinstaller.sh $(RUN) --dist build/linux --zip build/linux/wearseg.zip
	$(BIN)/python -m freeze.checks.linux build/linux/wearseg.zip --max-mb 70

# Build with the .bat under Wine, run that from a Chinese path in a GBK console, and run the runner's tests there.
test-windows: .venv/.runner
	$(BIN)/python -m freeze.checks.windows

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.runner: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/.all: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip show --quiet torch 2>/dev/null || $(INSTALL) --no-compile $(TORCH)
	$(INSTALL) --no-compile -e ".[all,dev]"
	touch $@ .venv/.runner
