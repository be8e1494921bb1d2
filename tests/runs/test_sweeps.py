"""Sweeps: one table from any executor, nothing done twice, and no case lost with another."""

import csv
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from small_runs import python

import sapfc
from sapfc import sweep
from sapfc.runs.processes import LocalProcesses

STRAINED = {
    "material": {"preset": "triangular"},
    "grid": {"cells": [2, 2]},
    "model": {"strain": [[0, 0], [0, 0]]},
    "evolve": {"until": 50, "every": 10},
}


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *task):
        self.submitted += 1
        return super().submit(*task)


@pytest.fixture
def executor():
    with Counting(1) as pool:
        yield pool


def rows_of(folder):
    with open(folder / "table.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_bumps_energy_curve_is_the_same_on_both_executors(tmp_path):
    text = (Path(__file__).parents[2] / "examples" / "sweep.toml").read_text()
    axes = "[sweep]\nring.count = [0]\nsurface.aspect = [0.1, 0.3, 0.5]\n"
    (tmp_path / "bump.toml").write_text(text.split("[sweep]")[0] + axes)
    local = python("-m", "sapfc", "sweep", "bump.toml", "--workers", 2, cwd=tmp_path)
    ranks = python("-m", "sapfc", "sweep", "bump.toml", "-o", "mpi", cwd=tmp_path, ranks=3)
    table = rows_of(tmp_path / "bump")
    assert table == rows_of(tmp_path / "mpi")
    assert local.stdout.replace("bump/", "mpi/") == ranks.stdout
    energies = [float(row["deformation_energy"]) for row in table]
    assert energies == pytest.approx([2.85109e-3, 0.225645, 1.65281], rel=1e-4)


def test_a_grid_of_cases_with_a_failure_in_it(tmp_path, executor):
    axes = {"material.A": [2, -1, 1], "model.strain.1.1": np.array([1e-4, 2e-4])}
    table = sweep(STRAINED, axes, output=tmp_path, executor=executor)
    assert [row["status"] for row in table] == ["done"] * 2 + ["failed"] * 2 + ["done"] * 2
    assert "unbounded below" in table[2]["message"]
    for row in table[:2] + table[4:]:
        hooke = 9 * row["material.A"] * 0.177459666924**2 * row["model.strain.1.1"]
        assert row["stress_yy"] == pytest.approx(hooke, rel=1e-2)
        assert row["material.A"] == sapfc.load(tmp_path / row["file"]).model.material.A
    assert [float(row["stress_yy"]) for row in rows_of(tmp_path)[:2]] == [
        row["stress_yy"] for row in table[:2]
    ]


def test_only_new_cases_are_run_again(tmp_path, executor):
    options = {"output": tmp_path, "executor": executor}
    first = sweep(STRAINED, {"material.kappa": [1, 2]}, **options)
    second = sweep(STRAINED | {"title": "new"}, {"material.kappa": [3, 2, 1.0, 3]}, **options)
    assert (executor.submitted, second[2:0:-1]) == (3, first)
    sweep(STRAINED | {"evolve": {"until": 60}}, {"material.kappa": [1]}, **options)
    assert executor.submitted == 4


def test_a_folder_of_format_one_is_carried_on_and_a_newer_one_is_left_alone(tmp_path, executor):
    # The name is the hash of the case, which a new key's default must not change.
    path, options = tmp_path / "case-a36342b1ac58.json", {"output": tmp_path, "executor": executor}
    path.write_text('{"format_version": 1, "status": "done", "total_energy": 7.5}')
    (row,) = sweep(STRAINED, {"material.kappa": [1]}, **options)
    assert (row["total_energy"], executor.submitted) == (7.5, 0)

    path.write_text('{"format_version": 2}')
    with pytest.raises(sapfc.FileError, match="upgrade sapfc"):
        sweep(STRAINED, {"material.kappa": [1]}, **options)
    assert (path.read_text(), executor.submitted) == ('{"format_version": 2}', 0)


def test_a_changed_input_file_makes_a_new_case(tmp_path, executor):
    tables = STRAINED | {"surface": {"kind": "array", "file": tmp_path / "h.npy"}}
    tables["grid"] = {"cells": [2, 2], "points": [8, 8]}
    for height in (1.0, 2.0):
        np.save(tmp_path / "h.npy", np.full((8, 8), height))
        (row,) = sweep(tables, {"material.kappa": [1]}, output=tmp_path, executor=executor)
        assert row["max_height"] == height


def test_a_case_that_ran_out_of_time_is_resumed(tmp_path, executor):
    axes, options = {"material.kappa": [1]}, {"output": tmp_path, "executor": executor}
    hurried = STRAINED | {"evolve": {**STRAINED["evolve"], "wall_limit": 1e-9}}
    (first,) = sweep(hurried, axes, **options)
    inode = (tmp_path / first["file"]).stat().st_ino
    (second,) = sweep(STRAINED, axes, **options)
    assert (first["status"], second["status"], second["time"]) == ("unfinished", "done", 50)
    assert (tmp_path / second["file"]).stat().st_ino == inode


def test_text_stays_text_in_the_table(tmp_path, executor):
    sweep(STRAINED, {"title": ['=1+1,"\n']}, output=tmp_path, executor=executor)
    assert rows_of(tmp_path)[0]["title"] == "'=1+1,\"\n"


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({}, "Nothing is varied"),
        ({"material.kapa": [1]}, "Did you mean 'kappa'"),
        ({"material.kappa": 1}, "list of the values"),
        ({"model.strain.2": [1]}, "list of 2"),
        ({"material.A": range(1000), "material.B": range(1000)}, "1000000 cases"),
    ],
)
def test_a_mistake_stops_the_sweep_before_it_starts(tmp_path, axes, message):
    with pytest.raises(sapfc.InputError, match=message):
        sweep(STRAINED, axes, output=tmp_path / "out")
    assert not os.listdir(tmp_path)


def test_a_process_that_dies_takes_only_its_own_case():
    with LocalProcesses(1) as pool:
        dying, living = pool.submit(os._exit, 9), pool.submit(abs, -4)
    assert "status 9" in str(dying.exception())
    assert living.result() == 4


def grids_of(folder, table):
    return [sapfc.load(folder / row["file"]).grid.shape for row in table]


def test_a_swept_material_does_not_change_the_grid(tmp_path, executor):
    options = {"output": tmp_path, "executor": executor}
    table = sweep(STRAINED, {"material.B": [0.019, 0.02, 0.021]}, **options)
    fine = sapfc.Grid.from_cells(2, 2, spacing=1)
    assert grids_of(tmp_path, table) == [fine.shape] * 3
    assert [f"{fine.nx} × {fine.ny}" in row["message"] for row in table] == [False, True, False]
    table = sweep(STRAINED, {"grid.spacing": [2, 4], "material.B": [0.019, 0.02]}, **options)
    shapes = [sapfc.Grid.from_cells(2, 2, spacing=spacing).shape for spacing in (2, 2, 4, 4)]
    assert grids_of(tmp_path, table) == shapes


def test_the_density_models_box_follows_the_material_but_its_points_do_not(tmp_path, executor):
    values = [0.02, -0.1]
    materials = [sapfc.Material(A=2, B=b, C=-0.5, D=1 / 3) for b in values]
    widths = [sapfc.SPFC.stress_free_spacing(material) for material in materials]
    # At this spacing the two boxes lie on either side of 16 points.
    grid = {"cells": [1, 1], "spacing": np.mean(widths) / 16}
    tables = STRAINED | {"model": {"kind": "spfc"}, "grid": grid, "evolve": {"until": 1}}
    table = sweep(tables, {"material.B": values}, output=tmp_path, executor=executor)
    first, second = (sapfc.load(tmp_path / row["file"]).grid for row in table)
    assert [first.lx, second.lx] == pytest.approx(widths)
    assert first.nx == second.nx > 16


def test_a_case_from_before_on_a_coarser_grid_is_kept_with_a_warning(tmp_path, executor):
    options = {"output": tmp_path, "executor": executor}
    (first,) = sweep(STRAINED, {"material.B": [0.02]}, **options)
    with pytest.warns(sapfc.SapfcWarning, match=f"different grids.*{first['file'][:-3]}"):
        table = sweep(STRAINED, {"material.B": [0.02, 0.021]}, **options)
    assert (table[0], executor.submitted) == (first, 2)
