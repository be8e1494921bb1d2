"""Stacks in configurations, sweeps, run files and commands, and on several ranks."""

import pickle
import tomllib
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from small_runs import difference, python, run_difference

import sapfc
from sapfc.cli import main

LOADED = """
stack = {layers = ["MoS2", "MoS2", {preset = "MoS2", kappa = "8 eV"}], spacing = 5, angles = [
    "0 deg", "64 deg", "0 deg"
]}
model.height_mobility = 30
loads = [
    {kind = "adhesion", energy = "0.3 J/m^2", distance = "5 Å"},
    {kind = "pressure", p = "-50 MPa", layer = 2},
]
evolve = {until = 4, every = 1, method = "etdrk2", dt = 0.25}
"""


def test_a_twist_with_heterostrain_runs_from_four_lines(capsys):
    lines = [
        'stack.layers = ["graphene", "graphene"]',
        'stack.angles = ["0 deg", "1.1 deg"]',
        "stack.heterostrain = [[0.003, 0], [0, 0]]",
        "relax = {}",
    ]
    Path("pair.toml").write_text("\n".join(lines), encoding="utf-8")
    with pytest.warns(sapfc.SapfcWarning, match="To fit a periodic box"):
        found = sapfc.run("pair.toml")
    with pytest.warns(sapfc.SapfcWarning, match="To fit a periodic box"):
        model = sapfc.Stack.twisted(
            ["graphene"] * 2, angles=np.radians([0, 1.1]), heterostrain=np.diag([0.003, 0])
        )
    assert found.converged
    assert difference(found.state, sapfc.relax(model, model.crystal()).state) < 1e-9
    assert model.heterostrain == pytest.approx(np.diag([0.003, 0]), abs=1e-4)


def test_a_stored_stack_is_the_same_model():
    result = sapfc.run(tomllib.loads(LOADED), output="stack.h5")
    model, run = result.model, sapfc.load("stack.h5")
    assert run[0].height[0].mean() * model.units.length == pytest.approx(5, abs=1e-3)
    assert run.energy["interlayer"][-1] == model.energy(result.state).interlayer
    for copy in (run.model, pickle.loads(pickle.dumps(model))):
        assert copy.energy(result.state) == model.energy(result.state)
        assert copy.layers == model.layers
        assert copy.interfaces == model.interfaces


@pytest.mark.parametrize("stage", ["evolve", "relax"])
@pytest.mark.slow
def test_threads_and_ranks_agree(tmp_path, stage):
    text = LOADED if stage == "evolve" else LOADED.split("loads")[0] + "relax.tol = 1e-11"
    Path("stack.toml").write_text(text, encoding="utf-8")
    python("-m", "sapfc", "run", "stack.toml", "-o", "ranks.h5", cwd=tmp_path, ranks=2)
    for threads in (1, 2):
        sapfc.run("stack.toml", output=f"{threads}.h5", threads=threads)
    assert run_difference("1.h5", "2.h5") < 1e-12
    assert run_difference("1.h5", "ranks.h5") < (1e-10 if stage == "evolve" else 1e-6)
    assert matplotlib.image.imread("ranks.png").std() > 0.1


def test_the_commands(capsys):
    Path("stack.toml").write_text(LOADED, encoding="utf-8")
    for command in (
        "run stack.toml --no-picture",
        "resume stack.h5 --until 5 --no-picture",
        "branch stack.h5 --set model.height_mobility=5 --until 6 -o on.h5 --no-picture",
        "info on.h5",
        "plot stack.h5 --what stacking_1",
        "plot stack.h5 --what strain_xy --layer 2",
        "export stack.h5 --frame -1",
    ):
        assert main(command.split()) == 0, command
    shown = capsys.readouterr().out
    assert "stack of MoS2 at 0°, MoS2 at 64°, MoS2 at 0°" in shown
    assert "stacking 1 to 2     2H" in shown
    assert difference(sapfc.load("on.h5")[0], sapfc.load("stack.h5")[-1]) == 0
    assert "gap_1 (Å)" in Path("stack_frames/layer2_00000.vts").read_text(encoding="utf-8")
    assert (
        main(["branch", "stack.h5", "--set", "material.A=2", "--until", "6", "-o", "off.h5"]) != 0
    )
    assert "several materials" in capsys.readouterr().err


def test_a_sweep_passes_from_parallel_to_antiparallel_layers():
    tables = {"stack": {"layers": ["MoS2"] * 2, "angles": [0, 0]}, "relax": {}}
    angles = {"stack.angles.1": ["3 deg", "57 deg"]}
    parallel, antiparallel = sapfc.sweep(tables, angles, output="angles", workers=1)
    assert (parallel["angle (°)"], antiparallel["angle (°)"]) == pytest.approx((3, -3))
    assert parallel["MX_area"] == pytest.approx(parallel["XM_area"], abs=0.01)
    assert antiparallel["2H_area"] > antiparallel["XX_area"]


def test_pins_hold_cores_in_the_top_layer():
    tables = {
        "stack": {"layers": ["hBN"] * 3, "angles": [0, 0, 0], "kind": "amplitudes"},
        "grid": {"cells": [14, 10]},
        "dipole": {"separation": [0, 55], "layer": 2},
        "relax": {"pin": True, "tol": 1e-5},
    }
    result = sapfc.run(tables)
    low, high = sapfc.find_dislocations(result.model, result.state)
    assert (low.layer, high.layer) == (2, 2)
    assert high.y - low.y == pytest.approx(55, abs=1.5)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"material": {"preset": "graphene"}}, "remove .material."),
        ({"dipole": {"separation": [0, 40]}}, 'stack.kind = "amplitudes"'),
        ({"model": {"kind": "spfc"}}, "one layer"),
        ({"bilayer": {"interface": "graphene"}}, "keep one"),
        ({"relax": {"stress": [[0, "kept"], ["kept", 0]]}}, "stress"),
        ({"stack": {"layers": ["MoS2"], "angles": [0]}}, "two or more"),
        ({"stack": {"layers": [{"preset": "honeycomb"}] * 2, "angles": [0, 0]}}, "no real sheet"),
    ],
)
def test_refusals(tables, words):
    stack = {"layers": ["MoS2"] * 2, "angles": [0, 0.06]}
    with pytest.raises(sapfc.InputError, match=words):
        sapfc.run({"stack": stack, "relax": {}} | tables)
