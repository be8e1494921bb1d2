"""A crystal on the fixed surface h = χL/2π · sin(2πx/L) · sin(2πy/L), with four peaks and pits."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import sapfc
from sapfc import SAPFC, SPFC, Grid, Material, State, analysis, plot, surfaces
from sapfc.models import Model

from . import _search
from ._search import Branches
from ._study import Study, listed, one_legend, panels

MATERIAL = Material.triangular(kappa=0)
A = MATERIAL.lattice_spacing
SUMMITS = [(i / 4, j / 4) for i in (1, 3) for j in (1, 3)]
SADDLES = [(i / 2, j / 2) for i in (0, 1) for j in (0, 1)]


def ringed(model: SAPFC, height: np.ndarray, turns: int) -> Iterator[State]:
    """A perfect crystal, and crystals with a ring of cores round each peak and pit."""
    grid = model.grid
    yield model.crystal(height=height)
    for count in range(2, 6):
        for angle in np.arange(turns) * np.pi / 2 / turns:
            amplitudes: Any = MATERIAL.phi
            for u, v in SUMMITS:
                centre = u * grid.lx, v * grid.ly
                ring = sapfc.defects.ring(
                    grid, count, radius=grid.lx / 7, center=centre, angle=angle
                )
                # One ring at a time, so that each keeps the material that it adds.
                amplitudes = amplitudes / MATERIAL.phi * model.crystal(dislocations=ring).amplitudes
            yield model.state(amplitudes=amplitudes, height=height)


def disclinated(model: SPFC, height: np.ndarray, turn: float) -> State:
    """Five-fold crystals on the peaks and pits and seven-fold ones on the saddles, to be joined.

    Their bond angle is a sixth of the slope's direction, plus `turn`, so it fits all round.
    """
    grid, (x, y) = model.grid, model.grid.mesh()
    density, weights = np.zeros(grid.shape), np.zeros(grid.shape)
    slope_x, slope_y = sapfc.MongePatch(grid, height).slope
    for (u, v), charge in [(place, 1) for place in SUMMITS] + [(place, -1) for place in SADDLES]:
        offset = ((x / grid.lx - u + 0.5) % 1 - 0.5) * grid.lx
        offset = offset + 1j * ((y / grid.ly - v + 0.5) % 1 - 0.5) * grid.ly
        beside = round(v * grid.ny), round(u * grid.nx) + 2
        bond = np.arctan2(slope_y[beside], slope_x[beside]) / 6 + turn
        # A conformal map opens or closes the wedge; its scale is 1 at a radius of L/8.
        power, radius = 1 - charge / 6, grid.lx / 8
        unrolled = radius / power * (offset / radius) ** power * np.exp(-1j * bond)
        waves = (kx * unrolled.real + ky * unrolled.imag for kx, ky in model.wave_vectors())
        weight = np.exp(-((np.abs(offset) / (grid.lx / 7)) ** 4))
        density += weight * 2 * MATERIAL.phi * sum(map(np.cos, waves))
        weights += weight
    density /= np.maximum(weights, 1e-3)
    area = np.sqrt(1 + slope_x**2 + slope_y**2)
    return model.state(density=density - np.average(density, weights=area), height=height)


def summit_charges(model: Model, state: State) -> list[int]:
    """The fives less the sevens within L/6 of each peak and pit, not counting 5|7 pairs."""
    grid, defects = model.grid, analysis.lattice_defects(model, state)
    return [
        sum(
            int(charge)
            for point, charge in zip(defects.disclinations, defects.charges, strict=True)
            if analysis.distance(grid, point[:2], (u * grid.lx, v * grid.ly)) < grid.lx / 6
        )
        for u, v in SUMMITS
    ]


def search(study: Study, aspect: float) -> dict[str, Any]:
    """The lowest sAPFC state, and the lowest sPFC states from it and from disclinations."""
    cells, turns = ((19, 11), 1) if study.quick else ((26, 15), 3)
    model = SAPFC(Grid.from_cells(*cells, spacing=2.4), MATERIAL)
    height = surfaces.double_sine(model.grid, aspect=aspect)

    def keep(label: str, model: Model, starts: Any, tol: float) -> Branches:
        return study.keep(
            f"chi{aspect:g}-{label}",
            [model.parameters(), turns, tol],
            lambda: _search.branches(study, model, starts, tol=tol),
        )

    found = keep("sAPFC", model, ringed(model, height, turns), 1e-6)
    scale: Any = {"spacing": 0.85, "lattice_spacing": SPFC.stress_free_spacing(MATERIAL)}
    converted = [sapfc.to_density(model, b["state"], **scale) for b in found[:1]]
    atomic, first = converted[0]
    cones = (disclinated(atomic, first.height, k * np.pi / 3 / turns) for k in range(turns))
    return {
        "sAPFC": (model, found[0]),
        "sPFC from dislocations": (
            atomic,
            keep("sPFC", atomic, (s for _, s in converted), 2e-5)[0],
        ),
        "sPFC from disclinations": (atomic, keep("sPFC-cones", atomic, cones, 2e-5)[0]),
    }


def run(study: Study) -> None:
    study.choose("The box is that of the bump, 26 × 15 cells, with the same material.")
    study.choose(
        "The sAPFC searches over rings of 0 to 5 cores round each peak and pit. The sPFC relaxes "
        "the best of those, and crystals seeded with a disclination on each peak, pit and saddle."
    )
    found = {chi: search(study, chi) for chi in ([0.6, 1.0] if study.quick else [0.6, 0.8, 1.0])}
    study.table(
        "states",
        (
            {
                "aspect": chi,
                "state": name,
                "energy": entry["energy"],
                "converged": entry["converged"],
                "pairs": len(analysis.lattice_defects(model, entry["state"]).pairs),
                "charge_on_summits": sum(summit_charges(model, entry["state"])),
            }
            for chi, states in found.items()
            for name, (model, entry) in states.items()
        ),
    )
    judge(study, found)
    figure, axes = panels(len(found), 3, 2.6 * len(found))
    cases = [(chi, *case) for chi, states in found.items() for case in states.items()]
    for ax, (chi, name, (model, entry)) in zip(axes, cases, strict=True):
        title = f"{name}\nχ = {chi:g}, energy {entry['energy']:.2f}"
        plot.lattice(model, entry["state"], ax=ax, title=title)
        ax.label_outer()
    one_legend(figure)
    study.figure("states", figure)
    model, entry = found[0.6]["sAPFC"]
    study.figure("surface", plot.lattice(model, entry["state"], perspective=True, exaggeration=1))


def judge(study: Study, found: dict[float, Any]) -> None:
    model, entry = found[0.6]["sAPFC"]
    pairs = analysis.lattice_defects(model, entry["state"]).pairs
    places = [(u * model.grid.lx, v * model.grid.ly) for u, v in SUMMITS]
    reach = [
        [min(analysis.distance(model.grid, p[:2], q) for q in places) for p in ends]
        for ends in pairs
    ]
    facing = sum(five < seven for five, seven in reach)
    study.claim(
        "At χ = 0.6 the sAPFC screens the curvature with dislocations",
        f"the lowest state has {entry['count']}; {facing} turn their five to a peak or pit",
        entry["count"] > 0 and facing > 0.75 * entry["count"],
    )
    study.check(
        "At χ = 0.6 the rebuilt atoms show one 5|7 pair for each dislocation of the amplitudes",
        f"{len(pairs)} and {entry['count']}",
        len(pairs) == entry["count"],
    )
    atomic = {chi: list(states.values())[1:] for chi, states in found.items()}
    best = {chi: min(states, key=lambda case: case[1]["energy"]) for chi, states in atomic.items()}
    charges = {chi: sum(summit_charges(m, entry["state"])) for chi, (m, entry) in best.items()}
    gains = [cones["energy"] - rings["energy"] for (_, rings), (_, cones) in atomic.values()]
    study.claim(
        "Above χ = 0.8 the lowest state has disclinations, which the sPFC can hold",
        f"at χ = {listed(found)} the sPFC's lowest has {listed(charges.values())} free fives on "
        f"the peaks and pits; seeding them changes the energy by {listed(gains, '+.2f')}",
        charges[0.6] == 0 and charges[1.0] > 0,
    )
