"""Bilayers in configurations, run files and commands."""

import pickle
import re
import tomllib
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from small_runs import difference, python, run_difference

import sapfc
from sapfc.cli import main

GRAPHENE = sapfc.units.preset("graphene")
INTERFACE = sapfc.Interface.graphene(GRAPHENE)
LOADED = """
material.preset = "graphene"
bilayer = {interface = "graphene-hbn", angle = "2.5 deg", spacing = 10}
model = {height_mobility = 30, amplitude_mobility = 0.7}
surface = [{kind = "substrate"}, {kind = "mode", height = 0.3}]
loads = [
    {kind = "adhesion", energy = "0.3 J/m^2", distance = "3.4 Å"},
    {kind = "pressure", p = "-50 MPa", layer = 1},
]
evolve = {until = 4, every = 1, method = "etdrk2", dt = 0.25}
"""


def settings(**tables):
    return tomllib.loads(LOADED) | tables


def at_rest(**tables):
    bilayer = {"interface": "graphene", "angle": "2 deg"}
    return {"material": {"preset": "graphene"}, "bilayer": bilayer, "relax": {}} | tables


def test_a_configuration_is_the_model_that_python_makes():
    bilayer = {"interface": "graphene-hbn", "angle": "2 deg", "cells": [2, 1], "spacing": "4 Å"}
    found = sapfc.run(at_rest(bilayer=bilayer))
    interface, spacing = sapfc.Interface.graphene_hbn(GRAPHENE), 4 / GRAPHENE.length
    model = sapfc.Bilayer.twisted(
        GRAPHENE.material, interface, angle=np.radians(2), cells=(2, 1), spacing=spacing
    )
    assert difference(found.state, sapfc.relax(model, model.crystal()).state) < 1e-9


def test_an_interface_by_its_coefficients():
    interface = {
        "stacking": ["0.8 meV/Å^2", "-0.1 meV/Å^2"],
        "distance": "3.3 Å",
        "stiffness": "0.07 eV/Å^4",
        "mismatch": 0.03,
        "upper": {"kappa": "0.9 eV"},
    }
    found = sapfc.run(at_rest(bilayer={"interface": interface})).model.interface
    assert found.stacking[1] * GRAPHENE.energy / GRAPHENE.length**2 == pytest.approx(-1e-4)
    assert found.upper.kappa * GRAPHENE.energy == pytest.approx(0.9)


@pytest.mark.parametrize("method", [{}, {"method": "etdrk2", "dt": 0.25}, {"precision": "single"}])
def test_resuming_is_exact(method):
    first = sapfc.run(settings(evolve={"until": 1e-9}), output="start.h5")
    model, start = first.model, sapfc.load("start.h5")[0]
    assert start.height[0].mean() * GRAPHENE.length == pytest.approx(3.4, abs=1e-3)
    sapfc.evolve(model, start, until=4, every=1, output="whole.h5", **method)

    def stop(state):
        if state.time == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sapfc.evolve(model, start, until=4, every=1, output="cut.h5", observers=[stop], **method)
    assert len(sapfc.load("cut.h5")) < 5
    sapfc.resume("cut.h5", observers=())
    assert run_difference("whole.h5", "cut.h5") == 0
    for copy in (sapfc.load("cut.h5").model, pickle.loads(pickle.dumps(model))):
        assert copy.energy(start) == model.energy(start)


@pytest.mark.parametrize("stage", ["evolve", "relax"])
@pytest.mark.slow
def test_threads_and_ranks_agree(tmp_path, stage):
    text = LOADED if stage == "evolve" else re.sub("evolve = .*", "relax.tol = 1e-11", LOADED)
    Path("pair.toml").write_text(text, encoding="utf-8")
    python("-m", "sapfc", "run", "pair.toml", "-o", "ranks.h5", cwd=tmp_path, ranks=2)
    for threads in (1, 2):
        sapfc.run("pair.toml", output=f"{threads}.h5", threads=threads)
    assert run_difference("1.h5", "2.h5") < 1e-12
    assert run_difference("1.h5", "ranks.h5") < (1e-10 if stage == "evolve" else 1e-6)
    assert matplotlib.image.imread("ranks.png").std() > 0.1


def test_the_commands(capsys):
    Path("pair.toml").write_text(LOADED, encoding="utf-8")
    for command in (
        "run pair.toml",
        "resume pair.h5 --until 5",
        "branch pair.h5 --set model.height_mobility=5 --until 6 -o on.h5",
        "info on.h5",
        "plot pair.h5 --what stacking",
        "plot pair.h5 --what strain_xy --layer 1",
        "plot pair.h5 --what gap --stride 5 -o gap.gif",
        "export pair.h5 --frame -1",
        "export pair.h5 --format tracks --layer 0",
    ):
        assert main(command.split()) == 0, command
    assert "bilayer twisted by 2.5°" in capsys.readouterr().out
    branched = sapfc.load("on.h5")
    assert branched.model.height_mobility == 5
    assert difference(branched[0], sapfc.load("pair.h5")[-1]) == 0
    assert "gap (Å)" in Path("pair_frames/upper_00000.vts").read_text(encoding="utf-8")
    assert main(["plot", "pair.h5", "--what", "pressure"]) != 0
    assert "--layer" in capsys.readouterr().err


def test_a_run_starts_from_the_frame_of_another():
    first = sapfc.run(at_rest(), output="first.h5")
    again = sapfc.run(at_rest(crystal={"file": "first.h5"}))
    assert again.evaluations <= 3 < first.evaluations


def test_a_sweep_over_the_angle():
    table = sapfc.sweep(
        at_rest(), {"bilayer.angle": ["2 deg", "1 deg"]}, output="angles", workers=1
    )
    assert [row["angle (°)"] for row in table] == pytest.approx([2, 1])
    assert table[1]["AB_area"] > 1.3 * table[0]["AB_area"]
    assert table[1]["energy_per_area (meV/Å²)"] < table[0]["energy_per_area (meV/Å²)"]


@pytest.mark.parametrize("layer", [0, 1])
def test_pins_hold_cores_in_their_layer(layer):
    tables = {
        "material": {"preset": "honeycomb"},
        "bilayer": {"interface": {"stacking": [1e-5], "distance": 9, "stiffness": 1e-4}},
        "grid": {"cells": [14, 9], "spacing": 1.6},
        "dipole": {"separation": [0, 45], "layer": layer},
        "relax": {"pin": True, "tol": 1e-6},
    }
    result = sapfc.run(tables)
    low, high = sapfc.find_dislocations(result.model, result.state)
    assert (low.layer, high.layer) == (layer, layer)
    assert high.y - low.y == pytest.approx(45, abs=1)


@pytest.mark.parametrize("layer", [0, 1])
def test_a_pressure_on_one_layer_passes_through_the_gap_to_a_foundation_on_the_other(layer):
    loads = [sapfc.loads.Pressure(2e-6, layer=layer), sapfc.loads.Foundation(3e-5, layer=1 - layer)]
    grid = sapfc.Grid(nx=8, ny=8, lx=90, ly=70)
    even = sapfc.Interface(**vars(INTERFACE) | {"corrugation": ()})
    model = sapfc.Bilayer(grid, GRAPHENE.material, even, height_mobility=2, loads=loads)
    height = sapfc.relax(model, model.crystal(), tol=1e-12).state.height.mean(axis=(1, 2))
    assert height[1 - layer] == pytest.approx(2e-6 / 3e-5, rel=1e-4)
    opening = (2 * layer - 1) * 2e-6 / INTERFACE.stiffness
    assert height[1] - height[0] - INTERFACE.distance == pytest.approx(opening, rel=1e-3)


@pytest.mark.parametrize(
    ("size", "options"),
    [
        ((900, 900 / np.sqrt(3)), {"angle": 0.03}),
        ((900, 900 / np.sqrt(3)), {"angle": -0.017}),
        ((700, 520), {"angle": 0.03, "orientation": 0.2}),
        ((700, 520), {"heterostrain": [[0.013, 0.004], [0, -0.02]]}),
    ],
)
@pytest.mark.parametrize("interface", [INTERFACE, sapfc.Interface.graphene_hbn(GRAPHENE)])
def test_the_nearest_that_fits_does(size, options, interface):
    grid = sapfc.Grid(nx=48, ny=32, lx=size[0], ly=size[1])
    with pytest.raises(sapfc.InputError, match="does not fit") as caught:
        sapfc.Bilayer(grid, GRAPHENE.material, interface, **options)
    advice = tomllib.loads(re.search(r"angle=\S+|heterostrain=\[.*\]", str(caught.value))[0])
    model = sapfc.Bilayer(grid, GRAPHENE.material, interface, **options | advice)
    assert np.diff(model.wave_vectors(), axis=0)[0] == pytest.approx(model.moire_vectors, abs=1e-9)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"model": {"viscosity": 2}}, "viscosity"),
        ({"model": {"kind": "spfc"}}, "one layer"),
        ({"material": {"preset": "honeycomb"}}, "real material"),
        ({"grains": {"kind": "bicrystal", "angle": 0.1}}, "keep one"),
        ({"crystal": {"mean_density": 0.1}}, "mean density zero"),
        ({"bilayer": {"interface": "graphene"}}, "no moiré"),
        ({"bilayer": {"interface": "graphene", "angle": 0.1, "orientation": 0.1}}, "own box"),
        ({"bilayer": {"interface": "graphene", "angle": 3}}, "radians"),
        ({"relax": {"stress": [[0, "kept"], ["kept", 0]]}}, "stress"),
    ],
)
def test_refusals(tables, words):
    with pytest.raises(sapfc.InputError, match=words):
        sapfc.run(at_rest(**tables))
