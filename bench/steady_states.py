"""Six relaxations of graphene that is free to bend, in the words of every release since 0.2.0.

As a script, it times the one that is named, and prints that as JSON.
"""

import dataclasses
import json
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from problems import bubble

import sapfc
from sapfc.loads import Foundation, Grip, Indenter, disc


class Task(NamedTuple):
    """The arguments of one call of `relax`."""

    model: Any
    start: sapfc.State
    options: dict[str, Any]

    def relax(self) -> sapfc.Result:
        return sapfc.relax(self.model, self.start, **self.options)


def _graphene() -> tuple[Any, dict[str, Any]]:
    graphene = sapfc.units.preset("graphene")
    return graphene, {"height_mobility": 1, "force": "variational", "units": graphene}


def pressed_drum(depth: float = 0.6) -> Task:
    """A sphere of radius 3 nm, so many nanometres deep in a drum of radius 13 nm."""
    graphene, free = _graphene()
    grid, nm = graphene.grid("30 nm", "30 nm", spacing=9), graphene.to_model("1 nm")
    rim = 1 - disc(grid, radius=13 * nm)
    loads = [
        Indenter(3 * nm, (15 * nm, 15 * nm, -depth * nm)),
        Foundation(graphene.to_model("5 GPa/nm") * rim),
        Grip(graphene.to_model("50 J/m^2") * rim),
    ]
    model = sapfc.SAPFC(grid, graphene.material, loads=loads, **free)
    return Task(model, model.crystal(), {})


def four_cores() -> Task:
    graphene, free = _graphene()
    a, grid = graphene.material.lattice_spacing, sapfc.Grid.from_cells(60, 34, spacing=3)
    model = sapfc.SAPFC(grid, graphene.material, **free)
    places = [(1, 0.26, 0.24), (-1, 0.74, 0.24), (-1, 0.25, 0.74), (1, 0.76, 0.74)]
    cores = [sapfc.Dislocation(x * grid.lx, y * grid.ly, burgers=(b * a, 0)) for b, x, y in places]
    bumps = sapfc.surfaces.bumps(grid, cores, height=5, width=15)
    return Task(model, model.crystal(dislocations=cores, height=bumps), {"pinned": cores})


def boundary() -> Task:
    graphene, free = _graphene()
    box = {"angle": np.radians(6.01), "width": graphene.to_model("10 nm")}
    pair = sapfc.grains.coincidence_bicrystal(sapfc.SAPFC, graphene.material, **box, **free)
    bumps = sapfc.surfaces.bumps(pair.model.grid, pair.dislocations, height=5, width=15)
    options = {"pinned": pair.dislocations, "stress": [[0, None], [None, None]]}
    return Task(pair.model, dataclasses.replace(pair.state, height=bumps), options)


def moire(degrees: float = 0.6) -> Task:
    graphene, _ = _graphene()
    interface, angle = sapfc.Interface.graphene(graphene), np.radians(degrees)
    model = sapfc.Bilayer.twisted(graphene.material, interface, angle=angle, height_mobility=1)
    return Task(model, model.crystal(), {})


def polycrystal() -> Task:
    """Four grains, whose cores have formed on a plane and are then pinned."""
    graphene, free = _graphene()
    side = 144 * 3.0
    grid = sapfc.Grid(nx=144, ny=144, lx=side, ly=side)
    flat = sapfc.SAPFC(grid, graphene.material, units=graphene)
    grains = sapfc.grains.polycrystal(grid, 4, seed=1, max_angle=0.08)
    formed = sapfc.evolve(flat, flat.crystal(orientation=grains), until=20, method="etdrk2", dt=0.1)
    cores = sapfc.find_dislocations(flat, formed.state)
    model = sapfc.SAPFC(grid, graphene.material, **free)
    bumps = sapfc.surfaces.bumps(grid, cores, height=4, width=12)
    start = model.state(amplitudes=formed.state.amplitudes, height=bumps)
    return Task(model, start, {"pinned": cores})


TASKS: dict[str, Callable[[], Task]] = {
    "bubble": lambda: Task(*bubble("SAPFC", 96), {}),
    "drum": pressed_drum,
    "cores": four_cores,
    "boundary": boundary,
    "moiré": moire,
    "polycrystal": polycrystal,
}


def first_call(name: str) -> dict[str, float]:
    """What one of the `TASKS` costs, and where it ends."""
    task = TASKS[name]()
    start = time.perf_counter()
    result = task.relax()
    seconds = time.perf_counter() - start
    if not result.converged:
        raise SystemExit(f"The {name} has {result.reason}.")
    energy = result.model.energy(result.state).deformation
    return {"seconds": seconds, "evaluations": result.evaluations, "energy": energy}


def nearby_depths(*, warm: bool) -> int:
    """The evaluations for twenty depths of the drum, each from the last or each from flat."""
    state, evaluations = None, 0
    for depth in np.linspace(0.5, 0.69, 20):
        task = pressed_drum(depth)
        result = task._replace(start=state or task.start).relax()
        state, evaluations = result.state if warm else None, evaluations + result.evaluations
    return evaluations


if __name__ == "__main__":
    print(json.dumps(first_call(sys.argv[1])))
