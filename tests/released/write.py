"""Write the archive of stored files that test_released.py reads, with the installed sapfc.

Run it once for each release, with that release installed: `python tests/released/write.py`.
An archive is never written again, since it stands for the files that users hold.
"""

import contextlib
import importlib
import itertools
import pickle
import tarfile
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import sapfc
from sapfc.paper._study import Study

MATERIAL = sapfc.Material.triangular(kappa=0.3)
GRID = sapfc.Grid(nx=8, ny=6, lx=23, ly=19)
STRAIN = [[0.004, 0.002], [-0.001, -0.006]]
PATH = sapfc.StrainPath([0.5, 3], [np.zeros((2, 2)), STRAIN])
METHODS = {"adaptive": {"rtol": 1e-4}, "etd1": {"dt": 0.07}, "etdrk2": {"dt": 0.11}}
FIELDS = ("height", "amplitudes", "density", "mean_density")

SWEEP = """\
material.preset = "triangular"
grid = {{cells = [3, 2], points = [8, 10]}}
model.strain = [[0.004, 0], [0, -0.006]]
surface = {{kind = "mode", height = "0.1 a"}}
{}
[sweep]
material.kappa = [0.3, 2]
"""


def sheet(kind, surface, **options):
    """A model, and a state that is far from rest."""
    options["height_mobility"] = 3 if surface == "moving" else 0
    if kind == "spfc":
        box = sapfc.Grid.from_cells(1, 1)
        grid = sapfc.Grid(nx=12, ny=18, lx=box.lx, ly=box.ly)
        model = sapfc.SPFC(grid, MATERIAL, density_mobility=0.7, **options)
    else:
        options["mean_density_mobility"] = 0.6 if kind == "dapfc" else 0
        model = sapfc.SAPFC(GRID, MATERIAL, amplitude_mobility=0.7, **options)
    x, y = model.grid.mesh()
    x, y = 2 * np.pi * x / model.grid.lx, 2 * np.pi * y / model.grid.ly
    wave = np.sin(x) * np.cos(y) + 0.3 * np.cos(x + y + 0.5)
    crystal = model.crystal(height=wave * (0 if surface == "flat" else 0.1), mean_density=0.01)
    fields = {name: value for name in FIELDS if (value := getattr(crystal, name)) is not None}
    name = "density" if kind == "spfc" else "amplitudes"
    return model, model.state(**fields | {name: fields[name] * (1 + 0.05 * wave)})


def runs():
    """Each run's name, model, first state and options."""
    kinds, surfaces = ("sapfc", "dapfc", "spfc"), ("flat", "fixed", "moving")
    grid = sapfc.Grid.from_cells(8, 6, spacing=2.5)
    cores = sapfc.defects.dipole(grid, separation=(0, 37))
    pinned = sapfc.SAPFC(grid, MATERIAL, amplitude_mobility=0.7)
    formed = sapfc.evolve(pinned, pinned.crystal(dislocations=cores), until=9, pinned=cores).state
    formed = pinned.state(amplitudes=formed.amplitudes)
    for method, options in METHODS.items():
        options = {"method": method, **options}
        for kind, surface in itertools.product(kinds, surfaces):
            yield f"{kind}-{surface}-{method}", *sheet(kind, surface), options
        for surface in ("flat", "moving"):
            yield f"path-{surface}-{method}", *sheet("sapfc", surface, strain=PATH), options
        variant = {"strain": STRAIN, "geometry": "small-slope", "advection": "paper"}
        yield f"small-slope-{method}", *sheet("sapfc", "moving", **variant), options
        yield f"pins-{method}", pinned, formed, options | {"pinned": cores}


def save(path, state, **more):
    fields = {name: value for name in FIELDS if (value := getattr(state, name)) is not None}
    np.savez(path, **fields, time=state.time, **more)


def write_runs():
    for name, model, state, options in runs():
        options = {"until": 4, "every": 2, **options}
        halfway = [lambda state: state.time == 2]
        sapfc.evolve(model, state, output=f"{name}.h5", observers=halfway, title=name, **options)
        end = sapfc.evolve(model, state, **options)
        save(name, end.state, steps=end.steps, energy=model.energy(end.state).total)


def write_relaxations():
    tables = {
        "material": {"preset": "honeycomb", "kappa": 20},
        "grid": {"cells": [2, 40], "points": [4, 32]},
        "model": {"height_mobility": 2, "strain": [[0, 0], [0, -0.025]]},
        "surface": {"kind": "mode", "height": 2},
        "relax": {"tol": 1e-11},
    }
    save("end", sapfc.run(tables, output="converged.h5").state)
    sapfc.run(tables, output="stopped.h5", wall_limit=1e-9)


def write_sweeps():
    stages = {"evolve": "evolve = {until = 4, every = 2}", "relax": "relax.tol = 1e-7"}
    with ThreadPoolExecutor(1) as executor:
        for name, stage in stages.items():
            Path(f"{name}.toml").write_text(SWEEP.format(stage))
            sapfc.sweep(f"{name}.toml", executor=executor)
        # Its cases have the default grids of two materials.
        text = SWEEP.format(stages["relax"]).replace(", points = [8, 10]", "")
        Path("grids.toml").write_text(text.replace("kappa = [0.3, 2]", "B = [0.019, 0.02]"))
        sapfc.sweep("grids.toml", executor=executor)


def write_paper():
    state = sheet("sapfc", "fixed")[1]
    cores = sapfc.defects.dipole(sapfc.Grid.from_cells(8, 6), separation=(0, 37))
    value = {"state": state, "cores": cores, "rows": np.array([2.5, 7])}
    Study("trial", Path(), quick=True).keep("part", [3], lambda: value)
    save("state", state)


def write_pickles():
    def dump(name, value):
        Path(f"{name}.pickle").write_bytes(pickle.dumps(value))

    for kind, options in {
        "sapfc": {"strain": PATH},
        "dapfc": {"strain": STRAIN},
        "spfc": {},
    }.items():
        model, state = sheet(kind, "moving", **options)
        result = sapfc.evolve(model, state, until=2, method="etdrk2", dt=0.11)
        rates, energy = model.rates(result.state), model.energy(result.state)
        dump(kind, (model, result, rates, energy))
        save(kind, result.state, steps=result.steps, energy=energy.total)
        save(f"{kind}-rates", rates)
    patch = sapfc.MongePatch(GRID, sheet("sapfc", "fixed")[1].height)
    dump("patch", patch)
    grid = sapfc.Grid.from_cells(8, 6, spacing=6)
    grains = {
        "inclusion": sapfc.grains.inclusion(grid, radius=17, angle=0.1),
        "bicrystal": sapfc.grains.bicrystal(grid, angle=2 * np.arcsin(1 / 12)),
        "polycrystal": sapfc.grains.polycrystal(grid, 14, seed=2, max_angle=0.1),
    }
    dump("grains", (grid, grains))
    labels = {name: each.labels(grid) for name, each in grains.items()}
    angles = {f"{name}_angles": each.angles for name, each in grains.items()}
    np.savez("geometry", curvature=patch.mean_curvature, **labels, **angles)
    dump("dislocations", sapfc.defects.dipole(grid, separation=(0, 37)))


def unowned(entry):
    entry.uname = entry.gname = ""
    return entry


def main():
    archive = Path(__file__).absolute().with_name(f"{sapfc.__version__}.tar.xz")
    # Each release adds the kinds of file that are new in it.
    writers = (write_runs, write_relaxations, write_sweeps, write_paper, write_pickles)
    if sapfc.__version__ != "0.1.0":
        writers = importlib.import_module("write_extensions").WRITERS
    with tempfile.TemporaryDirectory() as folder:
        for write in writers:
            (place := Path(folder, write.__name__.removeprefix("write_"))).mkdir()
            with contextlib.chdir(place):
                write()
        with tarfile.open(archive, "x:xz") as file:
            file.add(folder, ".", filter=unowned)


if __name__ == "__main__":
    main()
