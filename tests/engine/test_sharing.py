"""Cores, memory and libraries that sapfc shares with its own workers and with other code."""

import json
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import threadpoolctl
from small_runs import python

import sapfc
from sapfc._engine.machine import available_cores, cgroup, memory
from sapfc._kernels import passes as kernels
from sapfc._launcher import launched_size
from sapfc.runs import rows, sweeps

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's /proc")
needs_threads = pytest.mark.skipif(
    available_cores() < 2 or not kernels.OPENMP, reason="needs two cores and OpenMP"
)

SMALL = {"material": {"preset": "triangular"}, "grid": {"cells": [2, 2]}, "evolve": {"until": 1}}
WORK = """
import json, os
def work():
    "The cores of each thread, after a pass on two threads."
    import sapfc
    grid = sapfc.Grid(nx=64, ny=64, lx=190, ly=190)
    model = sapfc.SAPFC(grid, sapfc.Material.triangular(), threads=2)
    model.energy(model.crystal(height=sapfc.surfaces.mode(grid, height=5)))
    threads = sorted(map(int, os.listdir("/proc/self/task")), key=lambda id: id != os.getpid())
    return [sorted(os.sched_getaffinity(thread)) for thread in threads]
"""


@needs_threads
@pytest.mark.parametrize(
    ("first", "binding"), [("sapfc.models", "OMP_PROC_BIND=true"), ("pyfftw", "OMP_PLACES=threads")]
)
def test_binding_spreads_threads_and_leaves_workers_all_cores(tmp_path, first, binding):
    (tmp_path / "script.py").write_text(
        f"import {first}\n{WORK}\n"
        "if __name__ == '__main__':\n"
        "    from sapfc.runs.processes import LocalProcesses\n"
        "    with LocalProcesses(1) as pool:\n"
        "        print(json.dumps([work(), pool.submit(work).result()]))\n"
    )
    variables = dict([binding.split("=")], OMP_NUM_THREADS="2")
    own, workers = json.loads(python("script.py", cwd=tmp_path, **variables).stdout)
    everywhere = sorted(os.sched_getaffinity(0))
    assert own[0] == everywhere
    assert len(own[1]) == 1
    assert own[1] != everywhere[:1]
    assert len(workers) > 1
    assert workers == [everywhere] * len(workers)


@needs_threads
def test_binding_does_not_pile_unbound_ranks_on_one_core(tmp_path):
    script = WORK + "print(json.dumps(work()))"
    done = python("-c", script, cwd=tmp_path, ranks=2, OMP_PROC_BIND="true", OMP_NUM_THREADS="2")
    found = done.stdout.replace("\n", "").replace("]][[", "], [")
    assert json.loads(found) == [sorted(os.sched_getaffinity(0))] * 4


@needs_threads
def test_one_openmp_thread_does_not_make_a_sweep_serial(monkeypatch):
    made = []
    monkeypatch.setattr(sweeps, "LocalProcesses", lambda n: made.append(n) or ThreadPoolExecutor(n))
    with threadpoolctl.threadpool_limits(1, user_api="openmp"):
        sapfc.sweep(SMALL, {"material.kappa": [2, 3]}, output="cases")
    assert made == [2]


FORK = """
import ctypes, multiprocessing, sys
if sys.argv[2] == "before":
    import sapfc.models
nothing = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)
ctypes.CDLL(sys.argv[1]).GOMP_parallel(nothing, None, 2, 0)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(len(pool.apply_async(work).get(60)))
"""


@pytest.mark.parametrize("imported", ["before", "after"])
def test_a_fork_after_another_library_has_used_our_openmp(tmp_path, imported):
    paths = [each["filepath"] for each in threadpoolctl.threadpool_info()]
    ours = [path for path in paths if os.path.basename(path).startswith("libgomp.so")]
    if not ours:
        pytest.skip("the kernels have an OpenMP of their own")
    assert int(python("-c", WORK + FORK, ours[0], imported, cwd=tmp_path).stdout) >= 1


def test_cases_that_overlap_in_threads_give_blas_its_threads_back(monkeypatch):
    def blas():
        return {
            x["num_threads"] for x in threadpoolctl.threadpool_info() if x["user_api"] == "blas"
        }

    real, within = rows.Job.run, []
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def run(job, *arguments, **options):
        if job.builder.material.kappa == 2:
            first_in.set()
            second_in.wait(60)
        else:
            second_in.set()
            first_out.wait(60)
        within.append(blas())
        return real(job, *arguments, **options)

    class InTurn(ThreadPoolExecutor):
        def submit(self, *task):
            future = super().submit(*task)
            future.add_done_callback(lambda _: first_out.set())
            first_in.wait(60)
            return future

    if not blas():
        pytest.skip("threadpoolctl does not know this BLAS")
    import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which a case may load)

    monkeypatch.setattr(rows.Job, "run", run)
    with threadpoolctl.threadpool_limits(2, user_api="blas"), InTurn(2) as pool:
        before = blas()
        sapfc.sweep(SMALL, {"material.kappa": [2, 3]}, output="cases", executor=pool)
        assert (within, blas()) == ([{1}, {1}], before)


@pytest.mark.parametrize(
    ("variables", "size"),
    [
        ("", 1),
        ("PMI_SIZE=1 OMPI_COMM_WORLD_SIZE=4", 4),
        ("PMI_SIZE=1 SLURM_STEP_NUM_TASKS=4", 1),
        ("SLURM_STEP_NUM_TASKS=4", 4),
        ("SLURM_STEP_NUM_TASKS=1 PMIX_RANK=0", 1),
        ("PMI_PORT=node:1 MPI_LOCALNRANKS=1", None),
        ("PMI_PORT=node:1 MPI_LOCALNRANKS=3", 3),
        ("PMI_SIZE=1 PALS_RANKID=0", None),
        ("PMI_SIZE=1 PMIX_RANK=0", None),
    ],
)
def test_what_a_launcher_tells(monkeypatch, variables, size):
    with monkeypatch.context() as patch:
        patch.setattr(os, "environ", dict(word.split("=") for word in variables.split()))
        assert launched_size() == size


LIMITED = """
import resource, sapfc, sapfc.solvers
from sapfc._engine.machine import memory
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 300_000_000,) * 2)
grid = sapfc.Grid(nx=2000, ny=2000, lx=6000, ly=6000)
material = sapfc.Material.triangular()
for work in (lambda: sapfc.SAPFC(grid, material), lambda: memory.aligned_zeros(10**9)):
    try:
        work()
    except sapfc.InputError as error:
        print(error)
"""


def test_a_limit_on_the_address_space_is_named(tmp_path):
    lines = python("-c", LIMITED, cwd=tmp_path).stdout.splitlines()
    assert ["GB are available; raise `ulimit -v`" in line for line in lines] == [True, True]
    assert " 0.30 GB" in lines[0]


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/",
            {"memory.max": "9000", "memory.current": "7000", "memory.stat": "inactive_file 500"},
        ),
        (
            "3:memory:/",
            {
                "memory/memory.limit_in_bytes": "9000",
                "memory/memory.usage_in_bytes": "7000",
                "memory/memory.stat": "active_file 90\ntotal_active_file 500",
            },
        ),
    ],
)
def test_the_memory_that_others_in_the_group_take_is_not_ours(
    tmp_path, monkeypatch, membership, files
):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text.replace("00", "00000000"))
    (tmp_path / "membership").write_text(membership)
    monkeypatch.setattr(cgroup, "MOUNT", tmp_path)
    monkeypatch.setattr(cgroup, "MEMBERSHIP", tmp_path / "membership")
    assert list(cgroup.memory_limits()) == [(9_000_000_000, 6_500_000_000)]
    monkeypatch.setattr(
        memory, "_proc_bytes", lambda name, *_: 10**12 if name == "meminfo" else 10**8
    )
    monkeypatch.setattr(os, "sysconf", lambda _: 10**6)
    assert (memory.available_memory(), memory.available_memory(ranks=2)) == (2.5e9, 1.25e9)
    with memory.shared_among(6):
        assert memory.available_memory() == 1.5e9 - 1e8


def test_a_local_worker_keeps_to_its_share():
    with sweeps.LocalProcesses(50) as pool:
        share = pool.submit(memory.available_memory).result()
    assert share <= os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 50


def test_a_case_that_needs_more_than_its_share_is_run_alone(monkeypatch):
    real, refused = sweeps.failed_row, []
    monkeypatch.setattr(rows, "failed_row", lambda error: refused.append(str(error)) or real(error))
    points = {"grid.points": [[256, 256], [8, 8], [10**6, 10**6]]}
    with memory.shared_among(10**6), ThreadPoolExecutor(1) as pool:
        table = sapfc.sweep(SMALL, points, output="cases", executor=pool)
    assert [row["status"] for row in table] == ["done", "done", "failed"]
    assert ["fewer workers" in message for message in refused] == [True, True, False]


PLANS = """
import hashlib, sys, pyfftw, sapfc
if sys.argv[1] == "plans":
    for n in (96, 120):
        for kind in ("float64", "complex128"):
            points = pyfftw.empty_aligned(n, kind, n=64)
            modes = pyfftw.empty_aligned(n // 2 + 1 if kind == "float64" else n, "complex128", n=64)
            pyfftw.FFTW(points, modes, flags=["FFTW_PATIENT"])
            pyfftw.FFTW(modes, points, direction="FFTW_BACKWARD", flags=["FFTW_PATIENT"])
wisdom = [sorted(each.splitlines()) for each in pyfftw.export_wisdom()]
grid = sapfc.Grid(nx=96, ny=120, lx=290, ly=350)
model = sapfc.SAPFC(grid, sapfc.Material.triangular(), height_mobility=3)
state = model.crystal(height=sapfc.surfaces.gaussian_bump(grid, height=9, width=30))
print(hashlib.sha256(model.rates(state).amplitudes.tobytes()).hexdigest())
assert wisdom == [sorted(each.splitlines()) for each in pyfftw.export_wisdom()]
"""


def test_estimated_plans_ignore_the_users_wisdom_and_leave_it_alone(tmp_path):
    first, second = (python("-c", PLANS, word, cwd=tmp_path).stdout for word in ("none", "plans"))
    assert first == second
