"""Threads, limits and the cache of plans."""

import gc
import os
import subprocess
import sys
import weakref

import numpy as np
import pytest
import threadpoolctl
from hypothesis import given, settings
from hypothesis import strategies as st

import sapfc
from sapfc._engine.compiler.placement import pack
from sapfc._engine.machine import available_threads, cgroup, memory
from sapfc._kernels import passes
from sapfc.solvers import make_stepper

STEP = """
import sapfc
from sapfc.solvers import make_stepper
grid = sapfc.Grid(nx=64, ny=64, lx=190, ly=190)
model = sapfc.SAPFC(grid, sapfc.Material.triangular(), height_mobility=1, threads=2)
state = model.crystal(height=sapfc.surfaces.mode(grid, height=5))
def work():
    return round(model.energy(sapfc.evolve(model, state, until=0.1).state).total, 9)
"""


def python(code, **environment):
    command = [sys.executable, "-P", "-c", code]
    done = subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.skipif(
    sys.platform != "linux" or "SAPFC_EXPECT_SERIAL" in os.environ, reason="OpenMP is optional here"
)
def test_the_build_kept_openmp():
    assert passes.OPENMP


def test_threadpoolctl_and_the_environment_limit_the_threads():
    with threadpoolctl.threadpool_limits(1, user_api="openmp"):
        assert available_threads() == 1
    code = "from sapfc._engine.machine import available_threads as n; print(n())"
    assert python(code, OMP_NUM_THREADS="1") == "1"
    assert int(python(code, OMP_NUM_THREADS="999")) <= os.cpu_count()


def test_a_forked_child_does_not_hang():
    fork = """
import multiprocessing
first = work()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(work) == first)
"""
    assert python(STEP + fork) == "True"


def test_a_plain_run_imports_nothing_heavy():
    check = "work(); import sys; print({'scipy.optimize', 'matplotlib', 'h5py'} & set(sys.modules))"
    assert python(STEP + check) == "set()"


def test_a_damaged_or_unwritable_cache_only_costs_time(tmp_path):
    code = STEP + "print(work())"
    first = python(code, SAPFC_CACHE_DIR=str(tmp_path), SAPFC_PLANNER="measure")
    (wisdom,) = tmp_path.iterdir()
    good = wisdom.read_bytes()
    wisdom.write_bytes(good[: len(good) // 2])
    assert python(code, SAPFC_CACHE_DIR=str(tmp_path), SAPFC_PLANNER="measure") == first
    assert wisdom.read_bytes().rstrip().endswith(b")")
    assert (
        python(code, SAPFC_CACHE_DIR=str(wisdom / "below a file"), SAPFC_PLANNER="measure") == first
    )


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/job/step",
            {
                "job/cpu.max": "150000 100000",
                "job/step/cpu.max": "max 100000",
                "memory.max": "4096",
            },
        ),
        (
            "4:cpu,cpuacct:/job\n3:memory:/job",
            {
                "cpu,cpuacct/job/cpu.cfs_quota_us": "150000",
                "cpu,cpuacct/job/cpu.cfs_period_us": "100000",
                "cpu,cpuacct/cpu.cfs_quota_us": "-1",
                "memory/job/memory.limit_in_bytes": "4096",
            },
        ),
    ],
)
def test_cgroup_limits(tmp_path, monkeypatch, membership, files):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cgroup, "MOUNT", tmp_path)
    monkeypatch.setattr(cgroup, "MEMBERSHIP", tmp_path / "membership")
    assert cgroup.cpu_quota() == 1.5
    assert memory.available_memory() <= 4096


def test_a_pass_refuses_to_leave_its_buffers():
    loop = passes.Pass(3, 1, False)
    loop.add_copy([(1, 0, 32, -1, 32), (3, 0, 32, -1, 32)])
    scratch, x, out = np.zeros((1, 0)), np.arange(12.0), np.zeros(12)
    passes.run([loop], [scratch, x, np.array([2.0]), out], 1)
    np.testing.assert_array_equal(out, x)
    with pytest.raises(IndexError, match="96 bytes of buffer 3"):
        passes.run([loop], [scratch, x, np.array([2.0]), out[:11]], 1)


@settings(deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 3), st.integers(1, 500)), max_size=12))
def test_blocks_alive_together_never_overlap(drawn):
    blocks = [(first, first + life, size) for first, life, size in drawn]
    offsets, room = pack(blocks)
    for moment in range(9):
        used = np.zeros(room, int)
        for (first, last, size), offset in zip(blocks, offsets, strict=True):
            assert offset % 64 == 0
            assert offset + size <= room
            used[offset : offset + size] += first <= moment <= last
        assert used.max(initial=0) <= 1


def test_finished_solvers_do_not_pile_up(monkeypatch):
    monkeypatch.setattr(memory, "_MOST_GARBAGE", 0)
    model = sapfc.SAPFC(sapfc.Grid.from_cells(4, 2), sapfc.Material.triangular())
    state = model.crystal(height=sapfc.surfaces.mode(model.grid, height=1))
    gc.disable()
    try:
        stepper = make_stepper(model, state)
        stepper.step(1)
        fields = weakref.ref(stepper._solver.x)
        del stepper
        sapfc.evolve(model, state, until=1e-3)
        assert fields() is None
    finally:
        gc.enable()
