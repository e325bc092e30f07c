BIN := .venv/bin
CODE := pyvarbridge tests benchmarks scripts docs/conf.py

.PHONY: setup demo test test-slow test-newest lint format docs record bench surface

setup:
	@bash scripts/setup.sh

demo: setup
	$(BIN)/pyvarbridge report data/kenya_agriculture.csv --log --deterministic trend --noise 0.001 -o report.html

# One BLAS thread for each test process: more only spin against each other.
test: setup
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 -m "not slow"

test-slow: setup
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 -m slow

test-newest: setup
	bash scripts/test-newest.sh

# AGAINST=<commit> also times that commit's commands.
bench: export OPENBLAS_NUM_THREADS = 1
bench: setup
	$(BIN)/python -m benchmarks.usual
	$(BIN)/python -m benchmarks.jobs
	$(BIN)/python -m benchmarks.bridge
	$(BIN)/python -m benchmarks.waiting $(AGAINST)

lint: setup
	$(BIN)/python -m flake8 $(CODE)
	$(BIN)/python -m black --check $(CODE)
	$(BIN)/python -m isort --check-only $(CODE)
	$(BIN)/python -m mypy

format: setup
	$(BIN)/python -m isort $(CODE)
	$(BIN)/python -m black $(CODE)

# The manual and the API reference. Any warning, such as a broken link, is an error.
docs: setup
	rm -rf build/docs docs/api
	$(BIN)/python -m sphinx -q -W --keep-going docs build/docs
	@echo "Open build/docs/index.html"

# Record R's output again, for the tests that run where R is absent.
record: setup
	Rscript tests/recorded/record.R

# Add today's public interface to the record that later releases are held to.
surface: setup
	$(BIN)/python -m tests.released.surface
