BIN := .venv/bin
CODE := pyvarbridge tests benchmarks

.PHONY: setup demo test test-slow test-newest lint format record bench surface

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

# Record R's output again, for the tests that run where R is absent.
record: setup
	Rscript tests/recorded/record.R

# Add today's public interface to the record that later releases are held to.
surface: setup
	$(BIN)/python -m tests.released.surface
