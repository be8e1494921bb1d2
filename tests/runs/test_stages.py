"""A preparation and a relaxation are stopped, stored and carried on, as a run in time is."""

import itertools
import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from small_runs import run_difference

import sapfc
from sapfc.cli import main
from sapfc.runs.stops import Stops

SHEET = {
    "material": {"preset": "triangular"},
    "grid": {"cells": [5, 3], "points": [14, 13]},
    "model": {"height_mobility": 3, "mean_density_mobility": 0.5, "strain": [[0.01, 0], [0, 0.02]]},
    "surface": {"kind": "gaussian_bump", "height": 2, "width": 6},
}
ATOMS = {
    "material": {"preset": "triangular"},
    "grid": {"cells": [2, 1], "points": [24, 20]},
    "model": {"kind": "spfc", "height_mobility": 3},
    "surface": {"kind": "mode", "height": 0.5},
}
EVOLVE = {"evolve": {"until": 2, "every": 1, "rtol": 1e-5, "checkpoint_every": 0}}
RELAX = {"relax": {"tol": 1e-11, "checkpoint_every": 0}}


class Crash(BaseException):
    """Ends a run with no chance of a checkpoint."""


@pytest.fixture
def interrupt(monkeypatch):
    """Have a later step end in a crash, or in an orderly stop."""
    real = Stops.poll

    def after(steps, crash):
        calls = itertools.count()

        def poll(self):
            if next(calls) != steps:
                return real(self)
            if crash:
                raise Crash
            return "stopped by the wall-clock limit", False

        monkeypatch.setattr(Stops, "poll", poll)

    return after


@pytest.mark.parametrize("crash", [False, True])
@pytest.mark.parametrize(
    ("tables", "tolerance"),
    [
        (EVOLVE | {"prepare": {"duration": 20}}, 1e-12),
        (EVOLVE | {"prepare": {"tol": 1e-11}}, 1e-7),
        (RELAX | {"prepare": {"duration": 20}}, 1e-7),
    ],
)
def test_a_preparation_is_carried_on(interrupt, capsys, tables, tolerance, crash):
    sapfc.run(SHEET | tables, output="whole.h5")
    interrupt(6, crash)
    if crash:
        with pytest.raises(Crash):
            sapfc.run(SHEET | tables, output="run.h5")
    else:
        assert sapfc.run(SHEET | tables, output="run.h5").reason.endswith("while preparing")
    with pytest.warns(sapfc.SapfcWarning, match="only the seed"):
        assert not sapfc.load("run.h5").finished
    assert main(["info", "run.h5"]) == 0
    assert "prepare" in capsys.readouterr().out
    with pytest.raises(sapfc.InputError, match="resume it first"):
        sapfc.run(SHEET | EVOLVE | {"crystal": {"file": "run.h5"}})
    assert sapfc.resume("run.h5").converged
    assert run_difference("run.h5", "whole.h5") < tolerance


@pytest.mark.parametrize("prepare", [{"duration": 20}, {"tol": 1e-9}])
def test_a_preparation_in_short_allocations_comes_to_its_end(interrupt, prepare):
    interrupt(6, False)
    result = sapfc.run(SHEET | EVOLVE | {"prepare": prepare}, output="run.h5")
    for _ in range(30):
        interrupt(6, False)
        if (result := sapfc.resume("run.h5", until=3)).converged:
            break
    assert (result.converged, sapfc.load("run.h5").times.tolist()) == (True, [0, 1, 2, 3])


def test_a_flat_preparation_gets_its_surface_back_from_the_file(interrupt):
    tables = SHEET | EVOLVE | {"prepare": {"duration": 20, "flat": True}}
    sapfc.run(tables, output="whole.h5")
    assert not sapfc.run(tables, output="run.h5", wall_limit=1e-9).converged
    assert main(["resume", "run.h5", "--wall-limit", "1e-9"]) == 3
    assert main(["resume", "run.h5", "--no-picture"]) == 0
    assert run_difference("run.h5", "whole.h5") < 1e-12
    assert np.ptp(sapfc.load("run.h5")[0].height) > 1.9


def test_a_sweep_carries_a_stopped_relaxation_on(interrupt):
    def sweep(folder):
        with ThreadPoolExecutor(1) as pool:
            (row,) = sapfc.sweep(
                SHEET | RELAX, {"material.kappa": [2]}, output=folder, executor=pool
            )
        return row

    whole, rows = sweep("whole"), []
    # No allocation is long enough to do it from the start.
    while len(rows) < 20 and (not rows or rows[-1]["status"] == "unfinished"):
        interrupt(whole["evaluations"] // 2, False)
        rows.append(sweep("parts"))
    assert (rows[0]["status"], rows[-1]["status"]) == ("unfinished", "done")
    assert rows[-1]["evaluations"] > rows[0]["evaluations"]
    assert rows[-1]["total_energy"] == pytest.approx(whole["total_energy"], abs=1e-9)


@pytest.mark.parametrize(
    "tables", [RELAX, {"prepare": {"tol": 1e-9}, "evolve": {"until": 99, "every": 1}}]
)
def test_a_lack_of_space_shows_before_any_work(tmp_path, monkeypatch, interrupt, tables):
    usage = shutil.disk_usage(tmp_path)._replace(free=14 * 13 * 64 * (2 if tables is RELAX else 50))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    interrupt(0, True)
    with pytest.raises(sapfc.FileError, match="make room"):
        sapfc.run(SHEET | tables, output="run.h5")
    assert not os.listdir(tmp_path)
