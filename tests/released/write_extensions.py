"""The stored files that version 0.2 added to those of write.py, which calls these."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import sapfc
from sapfc import loads

GRAPHENE = sapfc.units.preset("graphene")
MATERIAL = sapfc.Material.triangular(kappa=0.3)
GRID = sapfc.Grid(nx=10, ny=8, lx=43, ly=39)
FIXED = {"method": "etdrk2", "dt": 0.11}

SWEEPS = {
    "bilayer": """
material.preset = "graphene"
bilayer.interface = "graphene"
relax.tol = 1e-6
sweep."bilayer.angle" = ["2 deg", "3 deg"]
""",
    "boundary": """
material.preset = "graphene"
bicrystal = {angle = "21.79 deg", width = "4.5 nm"}
relax = {tol = 1e-5, pin = true}
sweep."material.poisson_ratio" = [0.165, 0.3]
""",
}


def models():
    """Each by its name, with the options of its run."""
    free = {"height_mobility": 3, "force": "variational"}
    hole, ripple = loads.disc(GRID, radius=11), sapfc.surfaces.mode(GRID, height=0.1)
    every_load = [
        loads.Adhesion(2e-3 * (1 - hole), 0.7, surface=ripple),
        loads.Foundation(1e-3, surface=0.6),
        loads.Pressure(loads.Path([0, 3], [0, 1e-4]), where=hole),
        loads.Indenter(9, loads.Path([0, 3], [(20, 18, 0.9), (21, 18, 0.6)])),
        loads.Grip(0.02 * (1 - hole), displacement=(0.1, -0.05)),
    ]
    plain = sapfc.SAPFC(GRID, MATERIAL, **free)
    for name, pair in (("graphene", "graphene"), ("hbn", "graphene_hbn")):
        interface = getattr(sapfc.Interface, pair)(GRAPHENE)
        twist = {"angle": np.radians(3), "height_mobility": 3, "spacing": 20}
        yield name, sapfc.Bilayer.twisted(GRAPHENE.material, interface, **twist), FIXED
    yield "loads", plain.replace(loads=every_load), {}
    yield "volume", plain.replace(loads=[loads.Pressure(volume=900)]), FIXED
    yield "units", sapfc.SAPFC(GRID, GRAPHENE.material, units=GRAPHENE, **free), {"max_step": 0.7}
    yield "flow", plain.replace(viscosity=2), {}
    yield "fast", plain, {"precision": "single", "derivatives": "stencil", **FIXED}
    yield "warm", plain, {"temperature": 1e-5, "seed": 7, **FIXED}
    yield "stress", plain, {"stress": [[2e-4, None], [None, -1e-4]]}
    yield "reduced", plain, {"frame_precision": "single", "frame_fields": ["height"]}


def start_of(model):
    return model.crystal(height=0.7 + sapfc.surfaces.mode(model.grid, height=0.1, waves=(1, 1)))


def write_options():
    for name, model, options in models():
        options, halfway = {"until": 4, "every": 1, **options}, [lambda state: state.time == 2]
        sapfc.evolve(model, start_of(model), output=f"{name}.h5", observers=halfway, **options)
        end = sapfc.evolve(model, start_of(model), **options)
        energy = end.model.energy(end.state)
        np.savez(
            name, height=end.state.height, amplitudes=end.state.amplitudes, energy=energy.total
        )
        Path(f"{name}.pickle").write_bytes(pickle.dumps((end, energy)))
        sapfc.save(end.model, end.state, f"{name}-saved.h5")


def write_stages():
    tables = {
        "material": {"preset": "triangular"},
        "grid": {"cells": [4, 2]},
        "surface": {"kind": "mode", "height": 0.8},
        "prepare": {"duration": 9},
        "relax": {"tol": 1e-9},
    }
    np.save("end", sapfc.run(tables).state.amplitudes)
    sapfc.run(tables, output="preparing.h5", wall_limit=1e-9)


def write_sweeps():
    with ThreadPoolExecutor(1) as executor:
        for name, text in SWEEPS.items():
            Path(f"{name}.toml").write_text(text)
            sapfc.sweep(f"{name}.toml", executor=executor)


WRITERS = (write_options, write_stages, write_sweeps)
