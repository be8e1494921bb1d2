"""The choice of threads on simulated machines, and its effect on a result."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

import sapfc
from sapfc._engine import program
from sapfc._engine.machine.governor import Governor, Pace
from sapfc._kernels import passes

ALONE = 0.005


def mean_time(*phases):
    """The mean time of a call in the last phase; each lists the times that two threads take."""
    governor, pace = Governor(), Pace()
    for phase in phases:
        times = []
        for threaded in phase:
            threads = 2 if governor.allows_threads and not pace.is_due else 1
            times.append(threaded if threads == 2 else ALONE)
            governor.record(pace, threads, times[-1], times[-1])
    return np.mean(times)


def test_threads_that_help_are_kept_through_short_stalls():
    times = np.tile([0.003] * 49 + [0.02], 100)
    assert mean_time(times) == pytest.approx(times.mean(), rel=0.002)


@pytest.mark.parametrize("stall", [0.002, 0.01, 0.05])
def test_threads_that_hinder_cost_little(stall):
    times = ALONE + np.random.default_rng(0).exponential(stall, 5000)
    assert mean_time(times) < 1.04 * ALONE


@pytest.mark.parametrize("trouble", [[0.02] * 5000, [0.003] * 100 + [3600]])
def test_threads_come_back_after_a_busy_spell_or_a_suspension(trouble):
    assert mean_time(trouble, [0.003] * 1020, [0.003] * 1000) < 0.00301


@pytest.mark.skipif(not passes.OPENMP, reason="needs OpenMP")
def test_a_run_drops_slow_threads_and_gives_the_same_bits(monkeypatch):
    grid = sapfc.Grid(nx=64, ny=64, lx=150, ly=150)
    model = sapfc.SAPFC(grid, sapfc.Material.triangular(), height_mobility=10, threads=1)
    start = model.crystal(height=sapfc.surfaces.mode(grid, height=2))
    options = {"until": 4, "method": "etd1", "dt": 0.1}
    expected = sapfc.evolve(model, start, **options).state
    used = []

    def run(instructions, arrays, threads):
        used.append(threads)
        passes.run(instructions, arrays, threads)

    monkeypatch.setattr(program, "kernels", SimpleNamespace(run=run))
    # Ticks of a power of two are exact, so that no choice hangs on rounding.
    for clock in ("perf_counter", "thread_time"):
        monkeypatch.setattr(program, clock, lambda: sum(n**2 for n in used) / 256)
    found = sapfc.evolve(model.replace(threads=2), start, **options).state
    assert [threads for threads, _ in itertools.groupby(used)] == [2, 1, 2, 1]
    np.testing.assert_array_equal(found.height, expected.height)
    np.testing.assert_array_equal(found.amplitudes, expected.amplitudes)
