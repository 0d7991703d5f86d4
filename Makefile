BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)
export OMP_NUM_THREADS := 1
ON_ONE_RANK := not slow
ON_TWO_RANKS := not slow and not one_rank

.PHONY: demo test test-all notebook lint lowest validate bench docs pictures setup

demo: setup
	$(BIN)/lcn solve cube -o out/cube

test: setup
	$(BIN)/pytest -q -n 2 -m "$(ON_ONE_RANK)"
	$(BIN)/mpiexec -n 2 $(BIN)/pytest -q -p no:cacheprovider -m "$(ON_TWO_RANKS)"

test-all: ON_ONE_RANK :=
test-all: ON_TWO_RANKS :=
test-all: notebook test

notebook: setup
	$(BIN)/pip install -q -c .venv/constraints.txt jupyterlab

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npx --yes @biomejs/biome@2.6.11 lint --error-on-warnings lcn_dolfinx

docs: setup
	$(BIN)/python -m docs.tools.reference
	$(BIN)/zensical build --clean --strict

pictures: setup
	$(BIN)/python -m docs.tools.pictures
	$(BIN)/python -m docs.tools.animation

lowest:
	bash .ci/lowest

validate: setup
	$(BIN)/python -m benchmarks.validate
	$(BIN)/python -m benchmarks.gallery

bench: setup
	$(BIN)/pip install -q -c .venv/constraints.txt ngsolve
	$(BIN)/python -m benchmarks.speed

setup:
	@bash .ci/setup
