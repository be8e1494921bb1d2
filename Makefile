# Every target makes its own virtual environment, so Python, make and a C compiler are enough.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
SOURCES := pyproject.toml meson.build meson.options $(wildcard examples/*.toml) \
	$(shell find sapfc src_c -type f ! -name '*.pyc' ! -name '*.so')

PYPROJECT = $(BIN)/python -P -c 'import tomllib; \
	print(*tomllib.load(open("pyproject.toml", "rb"))$(1), sep="\n")'
# Building in the environment itself lets a second build reuse the compiled kernels.
INSTALL = $(BIN)/pip install -q --no-build-isolation .
# The safe path keeps the unbuilt sapfc/ of this folder from hiding the installed one.
PYTEST = PYTHONSAFEPATH=1 $(BIN)/python -m pytest -q
IN_PARALLEL = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(PYTEST) -n auto --maxprocesses 8 --dist loadgroup

# Two pips must not write to one environment at once.
.NOTPARALLEL:
.PHONY: demo test test-slow combinations kills two-hosts lint docs gallery bench bench-quick wheel sanitize environment clean

demo: $(VENV)/installed
	$(BIN)/sapfc run examples/dipole.toml --overwrite

test: $(VENV)/installed $(VENV)/extra-test
	$(IN_PARALLEL) -m "not slow"

# The paper's experiments, the gallery, MPI, kills and the longer comparisons.
test-slow: $(VENV)/installed $(VENV)/extra-test
	$(IN_PARALLEL) -m slow

# Thousands of random combinations of features, each against its plainest equivalent.
combinations: $(VENV)/installed
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -P tests/combinations.py 0 2000

# 300 random kills of runs, relaxations, preparations and sweeps, serial and under MPI.
kills: $(VENV)/installed $(VENV)/extra-test
	$(BIN)/python -P tests/random_kills.py

# Two ranks in separate network namespaces against the serial run (as root, on Linux).
two-hosts: $(VENV)/installed $(VENV)/extra-test
	$(BIN)/python -P tests/two_hosts.py

lint: $(VENV)/installed $(VENV)/extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint src_c/*.pyx src_c/*.pxd src_c/*.pxi
	$(BIN)/mypy

docs: $(VENV)/extra-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# The pictures of docs/gallery.md, each drawn by its script in examples/.
gallery: $(VENV)/installed
	$(BIN)/python -P docs/draw_gallery.py

bench: $(VENV)/installed $(VENV)/extra-bench
	$(BIN)/python bench/measure.py

bench-quick: $(VENV)/installed $(VENV)/extra-asv
	bench/asv-quick

# `build` makes the sdist from the last commit, and the wheel from that sdist.
wheel: $(VENV)/extra-wheel
	rm -rf dist build/wheel
	$(BIN)/python -P -m build --outdir build/wheel
	$(BIN)/auditwheel repair --wheel-dir dist build/wheel/*.whl
	cp build/wheel/*.tar.gz dist/

# The kernels' tests with Cython's bounds checks, AddressSanitizer and UBSan (GCC on Linux).
sanitize: $(VENV)/installed $(VENV)/extra-test
	rm -rf build/sanitize
	$(INSTALL) --no-deps --target build/sanitize -Csetup-args=-Dchecks=true \
		-Csetup-args=-Db_sanitize=address,undefined -Csetup-args=-Db_lundef=false \
		-Csetup-args=-Ddebug=true -Csetup-args=-Dc_args=-fno-sanitize-recover=all
	PYTHONPATH=$(abspath build/sanitize) ASAN_OPTIONS=detect_leaks=0 SAPFC_PLANNER=estimate \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so.6)" \
		$(PYTEST) --capture=sys tests/engine/test_sizes.py tests/models/test_derivatives.py \
		tests/models/test_symmetry.py tests/solvers/stepping/test_stepping.py tests/engine/test_expressions.py \
		tests/solvers/stepping/test_arithmetic.py tests/models/test_fused_kernels.py \
		tests/solvers/relaxation/test_linear_algebra.py

# All that `test`, `lint`, `docs` and `bench-quick` install, after which they can run at once.
environment: $(VENV)/installed $(addprefix $(VENV)/extra-,test lint docs asv)

clean:
	rm -rf $(VENV) build dist

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or \
		sys.exit("sapfc needs Python 3.11 or later; name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/build-tools: pyproject.toml | $(BIN)/pip
	@$(call PYPROJECT,["build-system"]["requires"]) > $@.txt
	$(BIN)/pip install -q -r $@.txt "pip>=23.1"
	touch $@

$(VENV)/installed: $(SOURCES) $(VENV)/build-tools
	$(INSTALL) -Cbuild-dir=$(VENV)/build
	touch $@

# The requirements of one extra, without building the package again.
$(VENV)/extra-%: pyproject.toml | $(BIN)/pip
	@$(call PYPROJECT,["project"]["optional-dependencies"]["$*"]) > $@.txt
	$(BIN)/pip install -q -r $@.txt
	touch $@
