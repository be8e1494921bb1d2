"""Tiny sheets under loads. As a script, it stores runs of them on as many ranks as it has."""

import numpy as np
from small_runs import sheet

import sapfc
from sapfc.loads import Adhesion, Foundation, Grip, Indenter, Path, Potential, Pressure, disc

NAMES = ("pressed", "bubble", "own")
METHODS = {
    "adaptive": {},
    "etd1": {"method": "etd1", "dt": 0.05},
    "etdrk2": {"method": "etdrk2", "dt": 0.05},
    "single": {"precision": "single"},
}
CONFIGURATION = {
    "material": {"preset": "triangular"},
    "grid": {"size": [36, 30], "points": [12, 10]},
    "model": {"height_mobility": 3},
    "loads": [
        {
            "kind": "adhesion",
            "energy": 2e-3,
            "distance": 6,
            "surface": {"kind": "mode", "height": 0.4},
            "where": {"kind": "hole", "radius": 9},
        },
        {
            "kind": "pressure",
            "p": {"times": [0, 2], "values": [0, 3e-4]},
            "where": {"kind": "disc", "radius": 8},
        },
    ],
    "evolve": {"until": 2, "every": 1, "method": "etdrk2", "dt": 0.1},
}


def well(h, x, y, t):
    return 2e-3 * np.cosh(h - 0.2 * np.sin(t) * np.cos(2 * np.pi * y / 30))


def well_slope(h, x, y, t):
    return 2e-3 * np.sinh(h - 0.2 * np.sin(t) * np.cos(2 * np.pi * y / 30))


def loaded(name, kind="sapfc", *, in_rows=False, **options):
    """A model and its start. `in_rows` gives it maps of this rank's rows alone."""
    model, state = sheet(kind, **options)
    grid = model.slab if in_rows else model.grid
    spot = disc(grid, radius=0.3 * grid.ly, center=(0.4 * grid.lx, 0.45 * grid.ly))
    if name == "pressed":
        loads = [
            Foundation(4e-3 * (1.2 - spot), surface=0.3 * spot),
            Pressure(Path([0, 3], [1e-4, 6e-4]), where=spot),
            Indenter(14, Path([0, 3], [(5, 7, 0.1), (6, 8, -0.4)]), stiffness=5e-3),
            Grip(0.03 * (1 - spot), displacement=Path([0, 3], [(0.1, 0), (0.2, -0.1)])),
        ]
    elif name == "bubble":
        volume = 0.2 * grid.lx * grid.ly
        loads = [Adhesion(2e-3 * (1.1 - spot), 6, surface=-6.3), Pressure(volume=volume)]
    else:
        loads = [Potential(well, well_slope), Pressure(2e-3 * spot)]
    return model.replace(loads=loads), state


def store_all(comm=None):
    ranks = comm.size if comm else 1
    for name in NAMES:
        model, state = loaded(name, in_rows=name == "pressed", comm=comm)
        if name != "own":
            sapfc.relax(model, state, tol=1e-10, output=f"{name}-relax-{ranks}.h5")
        for method in ("adaptive", "etdrk2"):
            path = f"{name}-{method}-{ranks}.h5"
            sapfc.evolve(model, state, until=0.2, every=0.2, output=path, **METHODS[method])
            sapfc.resume(path, until=0.4, **{"model": model} if name == "own" else {"comm": comm})
    sapfc.run(CONFIGURATION, output=f"configured-{ranks}.h5", comm=comm)

    # Only one rank's rows lie in this substrate.
    model, state = sheet(comm=comm)
    peak = 9 * disc(model.grid, radius=2, center=(9, 27), edge=1)
    try:
        sapfc.relax(model.replace(loads=[Adhesion(2e-3, 6, surface=peak - 6)]), state)
    except sapfc.InputError as error:
        return str(error)


def bubble(comm=None):
    model, state = sheet(comm=comm)
    floor = sapfc.surfaces.mode(model.grid, height=0.3) - 6.3
    model = model.replace(loads=[Adhesion(2e-3, 6, surface=floor), Pressure(volume=200)])
    found = sapfc.analysis.bubble(model, state)
    return found.height, found.radius, found.pressure


if __name__ == "__main__":
    from mpi4py import MPI

    assert "inside its substrate" in store_all(MPI.COMM_WORLD)
    np.testing.assert_allclose(bubble(MPI.COMM_WORLD), bubble(), rtol=1e-9)
