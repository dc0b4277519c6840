# `make run` and `make test` need only Python and make: they set up everything else in .venv.

PYTHON ?= python3
VENV ?= .venv
CASE ?= cavity
OPTIONS ?=
TEST_RANKS ?= 3
RANKS ?= $(shell $(PYTHON) -c "import os; cpus = getattr(os, 'sched_getaffinity', None); \
	print(min(len(cpus(0)) if cpus else os.cpu_count(), 8))")

BIN := $(abspath $(VENV))/bin
MPIRUN ?= "$(BIN)/mpirun"
SDV_MPI := "$(BIN)/python" -m sdv_mpi
PYTEST := "$(BIN)/python" -m pytest
RESULT := $(basename $(notdir $(CASE))).nc
export PATH := $(BIN):$(PATH)

.PHONY: run test test-checked test-quick test-mpi lint templates clean

run: $(VENV)/with-mpich
	$(MPIRUN) -n $(RANKS) $(SDV_MPI) "$(CASE)" --force -o "$(RESULT)" $(OPTIONS)
	$(SDV_MPI) plot "$(RESULT)"

# The two workers go first: they compile two kernels at a time, where ranks all wait for one.
test: $(VENV)/with-test
	$(PYTEST) -n 2 --dist loadfile -m "not mpi"
	$(MAKE) test-mpi

# Under a minute with a cold kernel cache, since it compiles few kernels: the loader, the geometry,
# the statistics, and the colliding 2D step against the paper.
test-quick: $(VENV)/with-test
	$(PYTEST) -q tests/case tests/geometry tests/results/test_result_statistics.py \
		tests/kernels/test_kernels.py \
		-k "not (properties or test_kernels) or 0.02-lattice-2-wall"

# The tests marked `mpi`, on TEST_RANKS ranks. The others start any mpirun they need themselves.
# A test that fails on one rank leaves the rest waiting, hence the time limit.
test-mpi: $(VENV)/with-test
	MPIEXEC_TIMEOUT=900 $(MPIRUN) -n $(TEST_RANKS) $(PYTEST) --with-mpi -m mpi -q -p no:cacheprovider \
		$$(grep -rl --include='test_*.py' 'mark\.mpi' tests)

# Every kernel variant, with each pointer access checked. Most of the time goes to compiling.
test-checked: $(VENV)/with-test
	SDV_MPI_CHECKED=1 $(PYTEST) -q -n 2 tests/kernels/test_checked.py

lint: $(VENV)/with-dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports" --no-cache

# The shipped scripts are what `slurm` prints, with the user's own Python.
templates: $(VENV)/with-mpich
	$(SDV_MPI) slurm cavity | sed 's/^python=.*/python=python/' > slurm/cavity.sbatch
	$(SDV_MPI) slurm riemann2d | sed 's/^python=.*/python=python/' > slurm/riemann2d.sbatch
	$(SDV_MPI) slurm riemann2d --array 5 --tasks 10 | sed 's/^python=.*/python=python/' \
		> slurm/riemann2d_array.sbatch
	$(SDV_MPI) slurm jobs/cavity3d.toml --set 'mesh.cells=[200,200,200]' \
		| sed 's/^python=.*/python=python/; s|$(CURDIR)/||' > slurm/cavity3d_large.sbatch

clean:
	rm -rf "$(VENV)" build dist *.egg-info .*_cache .hypothesis

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and \
		'sdv_mpi needs Python 3.11 or later: try make PYTHON=python3.11')"
	$(PYTHON) -m venv "$(VENV)" || { rm -f "$@"; exit 1; }

$(VENV)/with-%: setup.cfg $(VENV)/pyvenv.cfg
	"$(BIN)/python" -m pip install --quiet --disable-pip-version-check -e ".[mpich,$*]"
	touch "$@"
