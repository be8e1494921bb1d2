"""A configuration builds what the same Python calls build, and a bad one says what is wrong."""

import dataclasses
import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from small_runs import difference

import sapfc
from sapfc import defects, grains, run, surfaces
from sapfc.config import read, schema
from sapfc.config.building import Builder
from sapfc.config.values import Kinds

A = 4 * np.pi / np.sqrt(3)
GRID = sapfc.Grid.from_cells(16, 9, spacing=2)
MATERIAL = sapfc.Material.triangular()
BASE = {
    "material": {"preset": "triangular"},
    "grid": {"cells": [16, 9], "spacing": 2},
    "evolve": {"until": 1},
}
DIPOLE = defects.dipole(GRID, separation=(0, 7 * A))
ROOT = Path(__file__).parents[2]


def built(**tables):
    builder = Builder(read(BASE | tables))
    model = builder.model()
    return model, builder.state(model)


@pytest.mark.parametrize(
    ("table", "height"),
    [
        ({"kind": "flat"}, np.zeros(GRID.shape)),
        (
            {"kind": "gaussian_bump", "aspect": 0.5, "width": "2 a", "center": [1, 2]},
            surfaces.gaussian_bump(GRID, height=A, width=2 * A, center=(1, 2)),
        ),
        (
            {"kind": "bumps", "height": [2, "-0.5a"], "width": 9},
            surfaces.bumps(GRID, DIPOLE, height=[2, -A / 2], width=9),
        ),
        (
            [
                {"kind": "double_sine", "aspect": 0.2},
                {"kind": "mode", "height": 2, "waves": [1, -2]},
                {"kind": "rough", "rms": 1, "correlation_length": 20, "seed": 3},
            ],
            surfaces.double_sine(GRID, aspect=0.2)
            + surfaces.mode(GRID, height=2, waves=(1, -2))
            + surfaces.rough(GRID, rms=1, correlation_length=20, seed=3),
        ),
    ],
)
def test_surfaces(table, height):
    _, state = built(surface=table, dipole={"separation": [0, "7 a"]})
    np.testing.assert_allclose(state.height, height, atol=1e-13)


@pytest.mark.filterwarnings("ignore::sapfc.errors.SapfcWarning")
@pytest.mark.parametrize(
    ("tables", "options"),
    [
        (
            {"dislocations": [dataclasses.asdict(core) for core in DIPOLE]},
            {"dislocations": DIPOLE},
        ),
        (
            {"ring": {"count": 3, "radius": 30, "angle": "90 deg"}},
            {"dislocations": defects.ring(GRID, 3, radius=30)},
        ),
        (
            {"random_dislocations": {"count": 4, "seed": 2, "burgers": ["a", 0]}},
            {"dislocations": defects.random_dislocations(GRID, 4, seed=2, burgers=(A, 0))},
        ),
        (
            {"grains": {"kind": "inclusion", "radius": 30, "angle": "5°"}},
            {"orientation": lambda: grains.inclusion(GRID, radius=30, angle=np.radians(5))},
        ),
        (
            {"grains": {"kind": "bicrystal", "angle": 0.13, "normal": "y"}},
            {"orientation": lambda: grains.bicrystal(GRID, angle=0.13, normal="y")},
        ),
        (
            {"grains": {"kind": "polycrystal", "count": 3, "seed": 1, "max_angle": 0.1}},
            {"orientation": lambda: grains.polycrystal(GRID, 3, seed=1, max_angle=0.1)},
        ),
        (
            {"grains": {"kind": "voronoi", "centers": [[0, 0], [50, 60]], "angles": [0, 0.1]}},
            {
                "orientation": lambda: grains.voronoi(
                    GRID, centers=[[0, 0], [50, 60]], angles=[0, 0.1]
                )
            },
        ),
        ({"crystal": {"mean_density": 0.01}}, {"mean_density": 0.01}),
    ],
)
def test_crystals(tables, options):
    options = {name: value() if callable(value) else value for name, value in options.items()}
    assert difference(built(**tables)[1], sapfc.SAPFC(GRID, MATERIAL).crystal(**options)) < 1e-13


def test_every_option_of_the_amplitude_model():
    options = {"height_mobility": 2, "amplitude_mobility": 3, "mean_density_mobility": 4}
    options |= {"advection": "paper", "geometry": "monge", "threads": 1}
    path = {"times": [0, 5], "strains": [[[0, 0], [0, 0]], [[0, 0.01], [0, 0]]]}
    material = {"A": 1, "B": 0.01, "C": -0.5, "D": 0.3, "kappa": 2}
    grid = {"size": ["2 a", 30], "points": [5, 7]}
    model, _ = built(model=options | {"strain": path}, material=material, grid=grid)
    expected = sapfc.SAPFC(
        sapfc.Grid(nx=5, ny=7, lx=2 * A, ly=30),
        sapfc.Material(**material),
        strain=sapfc.StrainPath(**path),
        **options,
    )
    assert model.parameters() == expected.parameters()


def test_the_atomic_model_gets_a_stress_free_box_that_resolves_it():
    options = {"kind": "spfc", "density_mobility": 2, "geometry": "small-slope"}
    model, _ = built(model=options, grid={"cells": [3, 2]}, crystal={"cells": [3, 2]})
    assert (model.density_mobility, model.geometry) == (2, "small-slope")
    assert model.grid.lx == pytest.approx(3 * 1.000602 * A, rel=2e-6)
    assert max(model.grid.dx, model.grid.dy) < np.pi / 3


def test_files_are_found_beside_the_configuration(tmp_path):
    height = surfaces.double_sine(GRID, aspect=0.1)
    np.save(tmp_path / "h.npy", np.asfortranarray(height))
    np.savetxt(tmp_path / "scan.txt", height[:40, :40])
    (tmp_path / "sheet.toml").write_text(
        'material.preset = "triangular"\ngrid = {cells = [16, 9], spacing = 2}\nevolve.until = 1\n'
        'output.file = "out.h5"\n'
        '[[surface]]\nkind = "array"\nfile = "h.npy"\nheight_scale = 2\n'
        '[[surface]]\nkind = "height_map"\nfile = "scan.txt"\nsize = [80, 80]\nscale = "fit"\n'
        "smooth = 4\n"
    )
    run(tmp_path / "sheet.toml")
    scan = sapfc.read_height_map(tmp_path / "scan.txt", size=(80, 80))
    expected = 2 * height + scan.to_surface(GRID, scale="fit", smooth=4)
    stored = sapfc.load(tmp_path / "out.h5")
    np.testing.assert_allclose(stored[0].height, expected, atol=1e-12)
    assert stored.configuration == (tmp_path / "sheet.toml").read_text()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (np.zeros((60, 64)).T, r"shape \(64, 60\)"),
        (np.full(GRID.shape, np.nan), "NaN"),
        (np.array([{}]), "not a .npy file of numbers"),
    ],
)
def test_bad_array_files(tmp_path, content, message):
    np.save(tmp_path / "h.npy", content)
    with pytest.raises(sapfc.SapfcError, match=message):
        built(surface={"kind": "array", "file": tmp_path / "h.npy"})


def wavy_graphene():
    box = np.array([8 * np.sqrt(3), 5 * 3]) * 1.42
    cell = np.array([(0, 1), (0, 2), (np.sqrt(0.75), 0.5), (np.sqrt(0.75), 2.5)]) * 1.42
    flat = np.concatenate([cell + box * (i / 8, j / 5) for i in range(8) for j in range(5)])
    return np.column_stack([flat, 0.3 * np.sin(2 * np.pi * flat[:, 0] / box[0])]), box


ATOMIC = {"material": {"preset": "honeycomb"}, "model": {"kind": "spfc"}, "evolve": {"until": 5}}


@pytest.mark.parametrize("name", ["sheet.npy", "sheet@1.xyz"])
def test_a_run_starts_from_atoms_and_keeps_them(tmp_path, name):
    points, box = wavy_graphene()
    table = {"file": tmp_path / name}
    if name.endswith(".npy"):
        np.save(table["file"], points)
        table["box"] = box
    else:
        atoms = pytest.importorskip("ase").Atoms(["C"] * 160, points, cell=[*box, 20], pbc=True)
        with open(table["file"], "w") as file:
            atoms.write(file, format="extxyz")
    run(ATOMIC | {"atoms": table, "prepare": {"duration": 2}}, output=tmp_path / "run.h5")
    stored = sapfc.load(tmp_path / "run.h5")
    found = sapfc.analysis.atoms(stored.model, stored[-1]) * box[0] / stored.grid.lx
    gaps = found[:, None] - points
    gaps[..., :2] = (gaps[..., :2] + box / 2) % box - box / 2
    assert len(found) == 160
    assert np.linalg.norm(gaps, axis=-1).min(axis=0).max() < 0.1


def test_atoms_that_cannot_be_used(tmp_path, monkeypatch):
    pytest.importorskip("ase")
    (tmp_path / "a.xyz").write_text("no atoms")
    tables = ATOMIC | {"atoms": {"file": tmp_path / "a.xyz"}}
    for change, message in [
        ({}, "ASE cannot read"),
        ({"atoms": {"file": tmp_path / "missing.xyz"}}, "No such file"),
        ({"model": {}}, 'kind = "spfc"'),
        ({"surface": {"kind": "flat"}}, r"remove \[surface\]"),
        ({"grid": BASE["grid"]}, "both grid and atoms"),
    ]:
        with pytest.raises(sapfc.SapfcError, match=message):
            run(tables | change)
    monkeypatch.setitem(sys.modules, "ase.io", None)
    with pytest.raises(sapfc.InputError, match="pip install ase"):
        run(tables)


def test_a_flat_stage_comes_before_the_clock_starts(tmp_path):
    tables = {
        "model": {"height_mobility": 5},
        "dipole": {"separation": [0, "7 a"]},
        "surface": {"kind": "bumps", "height": 1, "width": 15},
        "prepare": {"duration": 20, "flat": True},
    }
    result = run(BASE | tables, output=tmp_path / "run.h5")
    flat = sapfc.SAPFC(GRID, MATERIAL)
    formed = sapfc.evolve(flat, flat.crystal(dislocations=DIPOLE), until=20).state
    model = flat.replace(height_mobility=5)
    height = surfaces.bumps(GRID, DIPOLE, height=1, width=15)
    start = model.state(amplitudes=formed.amplitudes, height=height)
    assert difference(sapfc.load(tmp_path / "run.h5")[0], start) < 1e-9
    assert difference(result.state, sapfc.evolve(model, start, until=1).state) < 1e-9
    _, again = built(crystal={"file": tmp_path / "run.h5", "frame": -1})
    assert (difference(again, result.state), again.time) == (0, 0)
    with pytest.raises(sapfc.InputError, match=r"same \[grid\]"):
        built(crystal={"file": tmp_path / "run.h5"}, grid={"cells": [4, 4]})


def test_a_relaxing_stage_with_pins_gives_a_steady_start(tmp_path):
    tables = {"dipole": {"separation": [0, "14 a"]}, "prepare": {"tol": 1e-7, "pin": True}}
    tables["grid"] = {"cells": [44, 25]}
    run(BASE | tables | {"evolve": {"until": 50, "pin": True}}, output=tmp_path / "run.h5")
    stored = sapfc.load(tmp_path / "run.h5")
    assert difference(stored[0], stored[-1]) < 1e-4
    assert len(sapfc.find_dislocations(stored.model, stored[-1])) == 2


def test_a_relaxation_that_was_stopped_is_resumed(tmp_path):
    tables = {"surface": {"kind": "gaussian_bump", "aspect": 0.3, "width": 15}, "relax": {}}
    tables |= {name: BASE[name] for name in ("material", "grid")}
    path = tmp_path / "run.h5"
    assert not run(tables, output=path, wall_limit=1e-9).converged
    assert not sapfc.load(path).finished
    assert sapfc.resume(path).converged
    stored = sapfc.load(path)
    assert np.abs(stored.model.rates(stored[0]).amplitudes).max() < 1e-8
    assert (len(stored), stored.finished, sapfc.resume(path).evaluations) == (1, True, 0)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"modle": {}}, "Did you mean 'model'"),
        ({"Model": {}}, "Did you mean 'model'"),
        ({"model": {"height_mobilty": 1}}, "Did you mean 'height_mobility'"),
        ({"model": {"kappa": 1}}, r"kappa is a key of \[material\]"),
        ({"model": {"title": ""}}, "top of the file"),
        ({"model": {"kind": "spfc", "strain": 1}}, r"key of \[model\] of kind 'sapfc'"),
        ({"model": {"height_mobility": -1}}, r"\[model\].*height_mobility is -1"),
        ({"model": {"height_mobility": "2e3"}}, "unquoted"),
        ({"model": {"height_mobility": True}}, "real number"),
        ({"model": {"strain": [0, 0.01]}}, r"model.strain.0 is 0; write a list of 2"),
        ({"material": {"A": 1, "B": 0}}, "lacks C, D"),
        ({"material": {"preset": "triangular", "D": -1}}, "unbounded below"),
        ({"material": {"preset": "triangular", "B": 1}}, "no crystal"),
        ({"grid": {"cells": [4, 4], "size": [9, 9]}}, "both cells and size"),
        ({"grid": {"cells": [10**5, 10**5]}}, "GB"),
        ({"grid": {"cells": [4, 4], "spacing": "__import__('os')"}}, "lattice spacings as in"),
        ({"relax": {}}, "both evolve and relax"),
        ({"evolve": {}}, "lacks until"),
        ({"evolve": {"until": float("inf")}}, "finite"),
        ({"evolve": {"until": 1, "dt": 0.1}}, "fixed steps"),
        ({"evolve": {"until": 1, "method": "etd1"}}, "add dt"),
        ({"evolve": {"until": 1, "wall_limit": "1:30"}}, "90 min"),
        ({"evolve": {"until": 1, "pin": True}}, "no dislocations"),
        ({"evolve": {"until": 1, "pin": [2]}, "ring": {"count": 2, "radius": 9}}, "0 to 1"),
        ({"surface": {"height": 1}}, "lacks kind"),
        ({"surface": {"kind": "gausian_bump"}}, "Did you mean 'gaussian_bump'"),
        ({"surface": {"kind": "bumps", "height": 1, "width": 9}}, "there are none"),
        ({"dislocations": {"x": 1, "y": 1, "burgers": ["a", 0]}}, "sum to zero"),
        ({"dipole": {"separation": [0, 30], "burgers": [1, 0]}}, "not a lattice vector"),
        ({"crystal": {"cells": [3, 3]}}, "for the sPFC"),
        ({"output": {"folder": "x"}}, "for sweeps"),
        ({"sweep": {}}, "sapfc sweep"),
    ],
)
def test_mistakes_are_named(tables, message):
    with pytest.raises(sapfc.InputError, match=message):
        run(BASE | tables)


TEXT = 'title = "κ"\n[material]\nkappa = 0.5\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_files_saved_by_other_editors(tmp_path, encoding, line_end):
    (tmp_path / "sheet.toml").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read(tmp_path / "sheet.toml").data == tomllib.loads(TEXT)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (b"kappa = 0,21", "line 2.*decimal point"),
        (b"kappa = .21", "digit on both sides"),
        (b"D = 1/3", "Nothing is calculated"),
        (b"preset = triangular", "in quotes"),
        (b"flat = True", "lower case"),
        (rb'file = "C:\scans\a.txt"', "Write /"),
        ("C = −0.5".encode(), "plain hyphen"),
        ("# µ".encode("cp1252"), "Line 2.*UTF-8"),
        (b"A = " + b"[" * 5000, "not valid TOML"),
    ],
)
def test_slips_of_typing(tmp_path, line, message):
    (tmp_path / "sheet.toml").write_bytes(b"[material]\n" + line + b"\n")
    with pytest.raises(sapfc.FileError, match=message):
        read(tmp_path / "sheet.toml")


def test_the_manual_lists_every_key():
    page = (ROOT / "docs" / "configuration.md").read_text()
    for name, entry in schema.TABLES.items():
        section = re.search(rf"^## [^\n]*\[{name}\].*?(?=^## |\Z)", page, re.M | re.S)[0]
        kinds = entry.tables if isinstance(entry, Kinds) else {None: entry}
        for kind, table in kinds.items():
            assert kind is None or f'"{kind}"' in section
            assert [key for key in table.keys if f"`{key}`" not in section] == [], name
