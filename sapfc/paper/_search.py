"""The search for the states of low energy on a fixed surface."""

import warnings
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

import sapfc
from sapfc import Dislocation, Grid, State, surfaces
from sapfc.models import Model

from ._study import Study, outcome

BUMP_CELLS = (26, 15)
_BUDGET = 1000
Branches = list[dict[str, Any]]


def bump_width(grid: Grid) -> float:
    """ρ = 4.1 lattice spacings, whichever spacing the box was made for."""
    return 4.1 * grid.lx / BUMP_CELLS[0]


def bump(grid: Grid, aspect: float) -> np.ndarray:
    """The paper's Gaussian bump."""
    return surfaces.gaussian_bump(grid, height=aspect * bump_width(grid), width=bump_width(grid))


def rings(grid: Grid, counts: Iterable[int], turns: int) -> list[list[Dislocation]]:
    """Rings round the bump's top, each at `turns` angles over the lattice's period of 60°."""
    angles = np.pi / 2 + np.arange(turns) * np.pi / 3 / turns
    return [
        sapfc.defects.ring(grid, count, radius=bump_width(grid), angle=angle)
        for count in counts
        for angle in (angles if count else angles[:1])
    ]


def branches(study: Study, model: Model, starts: Iterable[State], *, tol: float) -> Branches:
    """Relax every start, and keep the lowest state for each number of cores, lowest first."""
    return lowest(study.workers.map(partial(_branch, tol=tol), model, starts))


def _branch(model: Model, start: State, *, tol: float) -> dict[str, Any]:
    with warnings.catch_warnings():
        # Rough seeds and slow losers are part of a search; `converged` records the latter.
        warnings.simplefilter("ignore", sapfc.SapfcWarning)
        result = sapfc.relax(model, start, tol=tol, max_evaluations=_BUDGET)
    cores = sapfc.find_dislocations(model, result.state)
    energy = model.energy(result.state).deformation
    return {"count": len(cores), "energy": energy, "cores": cores, **outcome(result)}


def ring_energy(
    study: Study, model: sapfc.SAPFC | sapfc.SPFC, aspect: float, count: int, *, tol: float
) -> float:
    """The energy reached from the very seed of a reference value; the search may find less."""
    cores = sapfc.defects.ring(model.grid, count, radius=bump_width(model.grid))
    start = model.crystal(height=bump(model.grid, aspect), dislocations=cores)
    relaxed = study.relax(f"chi{aspect:g}-ring{count}", model, lambda: start, tol=tol)
    return model.energy(relaxed["state"]).deformation


def lowest(found: Branches) -> Branches:
    """The lowest entry for each number of dislocations, lowest first."""
    best: dict[int, dict[str, Any]] = {}
    for entry in sorted(found, key=lambda entry: entry["energy"]):
        best.setdefault(entry["count"], entry)
    return list(best.values())


def rows(found: Branches, **labels: Any) -> list[dict[str, Any]]:
    """The branches as rows of a table."""
    return [labels | {key: b[key] for key in ("count", "energy", "converged")} for b in found]
