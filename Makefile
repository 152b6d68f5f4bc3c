# Each command makes the virtual environment that it needs.
PYTHON ?= python3
QUIETLY := sh scripts/quietly.sh
VENV := .venv
BIN := $(VENV)/bin
REQUIREMENTS := $(BIN)/python scripts/list_requirements.py $(PINS)
INSTALL := $(QUIETLY) $(BIN)/pip install
# OpenBLAS's threads would otherwise spin in every process, on cores that other tests need.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal
export PYTHON
# The tests start many interpreters. Without cached bytecode, each would compile every module that it imports.
unexport PYTHONDONTWRITEBYTECODE
# Without AVX-512, eight lanes are built from narrower instructions, so that the tests still reach that width.
EMULATE := EXACTVOL_EMULATE_AVX512=$(shell grep -qs avx512f /proc/cpuinfo || echo 1)
BUILD := $(EMULATE) EXACTVOL_OBJECTS=$(VENV)/objects
# The installers and the checkers each keep only one core busy, so they run beside the compiler.
TOGETHER := --no-print-directory --jobs 3

# What `make check` runs: every module's doctests, and quick tests of each package. Keep it well under a minute.
QUICK := exactvol README.md docs/python.md docs/options.md docs/verification.md docs/events.md \
	tests/test_project.py::test_imports_point_one_way \
	tests/test_docstrings.py tests/engines/test_route.py tests/analysis/test_curves.py tests/analysis/test_printed_digits.py \
	tests/cli/test_cli.py::test_demo tests/cli/test_cli.py::test_volume_and_vertices_from_standard_input \
	tests/display/test_frames.py tests/display/test_square_roots.py tests/display/test_lesson_plots.py \
	tests/engines/test_volume.py::test_closed_forms tests/engines/test_kernel_checks.py tests/engines/test_rare_paths.py \
	tests/formats \
	tests/geometry/test_polytope.py \
	tests/models/test_textbook_models.py \
	tests/montecarlo/test_diagnostics.py \
	tests/reading/test_arrays.py \
	tests/runtime/test_failures.py

# Homebrew's headers and libraries lie outside the compiler's default search path.
BREW := $(shell brew --prefix 2>/dev/null)
ifneq ($(BREW),)
export CPPFLAGS += -I$(BREW)/include
export LDFLAGS += -L$(BREW)/lib
endif

.PHONY: demo check test test-lowest sanitize wheels check-wheels bench bench-all calibrate fit-costs referee fuzz lab notebooks
.PHONY: clean ready kernels lint all-tests quick-tests
.PRECIOUS: $(VENV)/has-%

demo: ready
	@$(BIN)/exactvol demo

check:
	@$(MAKE) $(TOGETHER) EXTRA=test lint quick-tests

test:
	@$(MAKE) $(TOGETHER) EXTRA=test lint $(VENV)/installed
	$(PYTEST) $(ARGS)

test-lowest:
	@$(MAKE) --no-print-directory VENV=.venv-lowest PINS=--lowest all-tests

lint: $(VENV)/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

all-tests: ready-for-test
	$(PYTEST) $(ARGS)

quick-tests: $(VENV)/installed | $(VENV)/has-test
	$(PYTEST) --quiet $(QUICK) $(ARGS)

sanitize: ready-for-test
	@$(EMULATE) sh scripts/sanitize.sh $(ARGS)

wheels:
	@sh scripts/prerequisites.sh
	@sh scripts/build_wheels.sh $(EXTRAS)

check-wheels:
	@sh scripts/check_wheels.sh

bench: ready-for-bench
	$(BIN)/python -m benchmarks.digits $(ARGS)
	$(BIN)/python -m benchmarks.blocks $(ARGS)
	$(BIN)/python -m benchmarks.metabolic $(ARGS)
	$(BIN)/python -m benchmarks.questions $(ARGS)
	$(BIN)/python -m benchmarks.integrals $(ARGS)
	$(BIN)/python -m benchmarks.small $(ARGS)
	$(BIN)/python -m benchmarks.sums $(ARGS)
	$(BIN)/python -m benchmarks.vertices $(ARGS)
	$(BIN)/python -m benchmarks.reach $(ARGS)
	$(BIN)/python -m benchmarks.events $(ARGS)
	$(BIN)/python -m benchmarks.hulls $(ARGS)
	$(BIN)/python -m benchmarks.forecasts $(ARGS)
	$(BIN)/python -m benchmarks.volumes $(ARGS)
	$(BIN)/python -m benchmarks.economies $(ARGS)
	$(BIN)/python -m benchmarks.large $(ARGS)

bench-all: bench
	$(BIN)/python -m benchmarks.startup
	$(BIN)/python -m benchmarks.curves
	$(BIN)/python -m benchmarks.workers
	$(BIN)/python -m benchmarks.samplers
	$(BIN)/python -m benchmarks.estimates

calibrate: ready-for-bench
	$(BIN)/python -m benchmarks.calibration
	$(BIN)/python -m benchmarks.approximation $(ARGS)
	$(BIN)/python -m benchmarks.verifier $(ARGS)

fit-costs: ready-for-bench
	$(BIN)/python -m benchmarks.fit_costs

referee: ready-for-bench
	$(BIN)/python -m benchmarks.referee $(ARGS)

fuzz: ready-for-test
	$(BIN)/python -m tests.fuzzing $(ARGS)

lab: ready-for-lab
	$(BIN)/jupyter lab notebooks

notebooks: ready-for-notebooks
	$(BIN)/python scripts/refresh_notebooks.py

clean:
	rm -rf .venv .venv-lowest build dist wheels *.egg-info exactvol/*.so

ready:
	@$(MAKE) $(TOGETHER) --silent $(VENV)/installed

ready-for-%:
	@$(MAKE) $(TOGETHER) --silent EXTRA=$* $(VENV)/installed

# The environment is made in steps, so that a change repeats only its own step.
$(VENV)/created:
	@sh scripts/prerequisites.sh
	@echo "Building exactvol in $(VENV), which takes a minute or two the first time."
	@$(QUIETLY) $(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/build-tools: pyproject.toml | $(VENV)/created
	@$(REQUIREMENTS) --build > $@.txt
	@$(INSTALL) --no-compile --requirement $@.txt
	@touch $@

# The first install makes bytecode as pip would, failures ignored, but skips the packages' own tests, which are half of it.
$(VENV)/dependencies: pyproject.toml | $(VENV)/build-tools
	@$(REQUIREMENTS) > $@.txt
	@$(INSTALL) --no-compile --no-warn-conflicts --requirement $@.txt
	@test -e $@ || $(BIN)/python -m compileall -qq -x '/site-packages/.*/tests/' $(VENV)/lib || true
	@touch $@

# This always runs, since only setup.py knows which objects are stale.
kernels: $(VENV)/build-tools
	@$(BUILD) $(QUIETLY) $(BIN)/python setup.py build_ext --inplace --build-lib $(VENV)/objects

# This waits for the extra, if one is named, so that two installers never write at once.
$(VENV)/installed: pyproject.toml | kernels $(VENV)/dependencies $(EXTRA:%=$(VENV)/has-%)
	@$(BUILD) $(INSTALL) --no-build-isolation --no-deps --editable .
	@touch $@

# An extra needs no kernels, so it is read from pyproject.toml and installed alone.
$(VENV)/has-%: $(VENV)/dependencies
	@echo "Installing the extra '$*'."
	@$(REQUIREMENTS) $* > $@.txt
	@$(INSTALL) --no-compile --requirement $@.txt
	@touch $@
