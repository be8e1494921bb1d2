"""A crystal on a fixed Gaussian bump of aspect ratio χ takes up dislocations as χ grows."""

import itertools
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

import sapfc
from sapfc import SAPFC, Grid, Material, analysis, plot, theory

from . import _search
from ._search import Branches, bump, bump_width
from ._study import Study, legend, listed, one_legend, panels

A = Material.triangular().lattice_spacing
LOW = [0.02, 0.035, 0.05, 0.1, 0.2, 0.3, 0.4]
# What a ring of so many cores relaxes to at each χ, by the NumPy prototype.
REFERENCE = {
    (0.02, 0): 4.57383e-6,
    (0.1, 0): 2.85109e-3,
    (0.3, 0): 0.225645,
    (0.5, 0): 1.65281,
    (0.6, 0): 3.2929,
    (0.7, 2): 4.73668,
    (0.8, 3): 5.0879,
    (1.0, 5): 7.8163,
}
# That program's metastable states at χ = 1, from seeds of its own; the search must do as well.
BOUNDS = {4: 7.9200, 6: 8.0510}
PICTURED = [(0.7, 2), (0.8, 3), (1.0, 4), (1.0, 5), (1.0, 6), (1.6, None)]


def seeded(study: Study, model: SAPFC, aspect: float) -> Branches:
    """What a perfect crystal, rings of cores and cores at random places relax to."""
    grid, height = model.grid, bump(model.grid, aspect)
    turns, scattered = (2, 0) if study.quick else (3, 3)
    # The cores needed grow with the bump's excess of curvature.
    counts = [n for n in range(2, 19) if abs(n - 5 * aspect**2) < 2 + 1.5 * aspect]
    seeds = _search.rings(grid, [0, *counts], turns) if aspect > LOW[-1] else [[]]
    if aspect > LOW[-1]:
        seeds += [
            sapfc.defects.random_dislocations(grid, counts[-1], seed=seed)
            for seed in range(scattered)
        ]
    starts = (model.crystal(height=height, dislocations=cores) for cores in seeds)
    tol = 1e-10 if aspect <= LOW[-1] else 1e-6
    settings = [model.parameters(), counts, turns, scattered, tol]
    return study.keep(
        f"chi{aspect:g}", settings, lambda: _search.branches(study, model, starts, tol=tol)
    )


def continued(study: Study, model: SAPFC, name: str, aspect: float, near: Branches) -> Branches:
    """What the states found at a neighbouring χ become at this one."""
    height = bump(model.grid, aspect)
    starts = (model.state(amplitudes=b["state"].amplitudes, height=height) for b in near)
    settings = [model.parameters(), [b["energy"] for b in near]]
    return study.keep(name, settings, lambda: _search.branches(study, model, starts, tol=1e-6))


def run(study: Study) -> None:
    grid = Grid.from_cells(*_search.BUMP_CELLS, spacing=3 if study.quick else 2.4)
    model = SAPFC(grid, Material.triangular(kappa=0))
    full = [*np.arange(50, 100, 5) / 100, *np.arange(10, 17) / 10]
    steep = [0.5, 0.6, 0.7, 0.8, 1.0, 1.6] if study.quick else [float(chi) for chi in full]
    study.choose("The box has 26 × 15 cells, so L/ρ = 6.3, and κ = 0, as bending adds a constant.")
    study.choose(
        "The search relaxes a perfect crystal, rings of cores and random cores, and then carries "
        "each state found to the next χ, upwards and downwards. It proves no global minimum."
    )
    found = {aspect: seeded(study, model, aspect) for aspect in LOW + steep}
    for way, order in () if study.quick else (("up", steep), ("down", steep[::-1])):
        for near, aspect in itertools.pairwise(order):
            more = continued(study, model, f"chi{aspect:g}-{way}", aspect, found[near][:4])
            found[aspect] = _search.lowest(found[aspect] + more)
    study.table("energies", (r for chi in found for r in _search.rows(found[chi], aspect=chi)))

    for (aspect, count), reference in REFERENCE.items():
        energy = _search.ring_energy(study, model, aspect, count, tol=1e-9)
        study.compare(f"The energy of {count} cores at χ = {aspect}", energy, reference, rtol=2e-4)
    for count, bound in BOUNDS.items():
        energy = (branch(found[1.0], count) or {"energy": np.inf})["energy"]
        statement = f"The search finds {count} cores at χ = 1 with an energy of at most {bound}"
        study.check(statement, f"{energy:.4f}", energy <= bound)
    elastic = theory.elastic_energy(grid, model.material, bump(grid, 0.02))
    energy = found[0.02][0]["energy"]
    study.compare("As in linear elasticity, the energy at χ = 0.02", energy, elastic, rtol=5e-3)
    judge(study, model, found)
    draw(study, model, found)


def branch(found: Branches, count: int | None) -> Any:
    """The lowest state with this many dislocations, or with any number."""
    return next((entry for entry in found if count in (None, entry["count"])), None)


def unevenness(grid: Grid, cores: Any) -> float:
    """The range of the cores' distances from the top, over their mean."""
    radii = [analysis.distance(grid, core, (grid.lx / 2, grid.ly / 2)) for core in cores]
    return float(np.ptp(radii) / np.mean(radii))


def clusters(grid: Grid, cores: Any) -> list[int]:
    """The sizes of the groups of cores that steps shorter than 3.5a connect, largest first."""
    near = [[analysis.distance(grid, p, q) < 3.5 * A for p in cores] for q in cores]
    return sorted(np.bincount(connected_components(np.array(near))[1]).tolist(), reverse=True)


def judge(study: Study, model: SAPFC, found: dict[float, Branches]) -> None:
    grid, best = model.grid, {aspect: states[0] for aspect, states in found.items()}
    power = np.polyfit(np.log(LOW[:3]), np.log([best[chi]["energy"] for chi in LOW[:3]]), 1)[0]
    plane = np.pi * model.material.young_modulus * bump_width(grid) ** 2 * 0.02**4 / 64
    study.claim(
        "The energy grows as χ⁴ for χ up to 0.05",
        f"the exponent is {power:.3f}; the prefactor is {best[0.02]['energy'] / plane:.2f} times "
        "that of an infinite plane",
        abs(power - 4) < 0.05,
    )
    counts = [entry["count"] for entry in best.values()]
    onset = next(i for i, count in enumerate(counts) if count)
    study.claim(
        "Dislocations pay above a critical χ, and their number then grows",
        f"at χ = {listed(list(best)[onset - 1 :])} the lowest state has "
        f"{listed(counts[onset - 1 :])}",
        onset > 0 and counts == sorted(counts),
    )
    at_one = [branch(found[1.0], count) for count in (4, 5, 6)]
    study.claim(
        "There are 2 dislocations at χ = 0.7 and 3 at 0.8; states with 4, 5 and 6 exist at 1",
        f"{best[0.7]['count']} and {best[0.8]['count']}; at χ = 1 those three have the energies "
        f"{listed((entry['energy'] for entry in at_one if entry), '.4f')}",
        (best[0.7]["count"], best[0.8]["count"]) == (2, 3) and all(at_one),
    )
    shown = [branch(found[aspect], count) for aspect, count in PICTURED[:5]]
    spread = {entry["count"]: unevenness(grid, entry["cores"]) for entry in shown if entry}
    study.claim(
        "Up to four dislocations lie on a circle (we ask for 10%), five or more do not",
        f"the radii of {listed(spread)} cores vary by {listed(spread.values(), '.0%')}",
        all((value < 0.1) == (count <= 4) for count, value in spread.items()),
    )
    groups = clusters(grid, best[1.6]["cores"])
    study.claim(
        "At χ = 1.6 about 14 dislocations line up in scars",
        f"{best[1.6]['count']} dislocations, in chains of {listed(groups)} with gaps below 3.5a",
        abs(best[1.6]["count"] - 14) <= 2 and groups[0] >= 3,
    )


def draw(study: Study, model: SAPFC, found: dict[float, Branches]) -> None:
    figure, (law, ladder) = panels(1, 2, 3.1)
    aspects, energies = np.array(list(found)), [states[0]["energy"] for states in found.values()]
    elastic = theory.elastic_energy(model.grid, model.material, bump(model.grid, 1))
    law.loglog(aspects, elastic * aspects**4, color="0.6", lw=1, label="linear elasticity, ∝ χ⁴")
    law.loglog(aspects, energies, "ko", ms=3, label="lowest state")
    ladder.plot(aspects, energies, "k", lw=1.5, label="lowest")
    for count in (0, 2, 3, 4, 5, 6, 8, 10, 12, 14):
        points = [(chi, e["energy"]) for chi in found if (e := branch(found[chi], count))]
        if points:
            ladder.plot(*np.transpose(points), ".:", ms=4, lw=1, label=f"{count} cores")
    ladder.set(xlim=(0.3, 1.65), ylim=(0, 1.15 * max(energies)))
    for ax in (law, ladder):
        ax.set(xlabel="aspect ratio χ", ylabel="deformation energy (model units)")
        legend(ax, ncols=2 if ax is ladder else 1)
    study.figure("energy", figure)

    figure, axes = panels(2, 3, 5.3, in_space=[0])
    x, y, reach = model.grid.lx / 2, model.grid.ly / 2, 10 * A
    for ax, (aspect, wanted) in zip(axes, PICTURED, strict=True):
        if entry := branch(found[aspect], wanted):
            plot.lattice(
                model,
                entry["state"],
                ax=ax,
                perspective=ax is axes[0],
                region=(x - reach, x + reach, y - reach, y + reach),
                title=f"χ = {aspect:g}: {entry['count']} cores",
            )
    one_legend(figure)
    study.figure("arrangements", figure)
