"""The sPFC, the sAPFC and the D-APFC on the Gaussian bump: energies, defects and melting."""

from dataclasses import replace
from typing import Any

import numpy as np

import sapfc
from sapfc import SAPFC, SPFC, Grid, Material, State, analysis, plot
from sapfc.models import Model

from . import _search
from ._search import Branches, bump, bump_width
from ._study import COLOURS, Study, drop_colour_bars, legend, listed, panels

SETS = ((2, 0.02), (4, 0.03))
NAMES = ("sPFC", "sAPFC", "D-APFC")
# What a ring of so many cores relaxes to in the first set's sPFC, by the NumPy prototype.
REFERENCE = {(0.3, 0): 0.2316, (0.5, 0): 1.695, (0.7, 2): 4.637, (0.8, 3): 4.972, (1.0, 5): 7.576}


def three_models(study: Study, material: Material, aspect: float, *, melt: bool) -> dict[str, Any]:
    """Each model with its lowest state: a search with the sAPFC, whose best seed the others."""
    grid = Grid.from_cells(*_search.BUMP_CELLS, spacing=3 if study.quick else 2.4)
    plain = SAPFC(grid, material)
    name, height = f"A{material.A:g}-B{material.B:g}-chi{aspect:g}", bump(grid, aspect)
    counts = [n for n in range(2, 12) if aspect > 0.45 and abs(n - 5 * aspect**2) < 3.5]
    seeds = _search.rings(grid, [0, *counts], 2 if study.quick or melt else 3)
    starts = [plain.crystal(height=height, dislocations=cores) for cores in seeds]

    def search(label: str, model: Model, states: Any, tol: float) -> Branches:
        settings = [model.parameters(), counts, len(leaders), melt, tol]
        return study.keep(
            f"{name}-{label}", settings, lambda: _search.branches(study, model, states, tol=tol)
        )

    leaders: list[Any] = []
    found = search("sAPFC", plain, starts + [molten(plain, s) for s in starts if melt], 1e-6)
    leaders += [entry["state"] for entry in found[: 1 if study.quick or melt else 2]]
    leaders += [molten(plain, leaders[0])] if melt else []

    varying = plain.replace(mean_density_mobility=1)
    states = (varying.state(amplitudes=s.amplitudes, height=height) for s in leaders)
    scale: Any = {"spacing": 0.9, "lattice_spacing": SPFC.stress_free_spacing(material)}
    converted = [sapfc.to_density(plain, state, **scale) for state in leaders]
    atomic = converted[0][0]
    return {
        "sPFC": (atomic, search("sPFC", atomic, (state for _, state in converted), 2e-5)[0]),
        "sAPFC": (plain, found[0]),
        "D-APFC": (varying, search("D-APFC", varying, states, 1e-6)[0]),
    }


def from_top(grid: Grid) -> np.ndarray:
    """The distance of each point from the bump's top, over its width."""
    x, y = grid.mesh()
    return np.hypot(x - grid.lx / 2, y - grid.ly / 2) / bump_width(grid)


def molten(model: SAPFC, state: Any) -> State:
    """The state with a cap of liquid."""
    solid = 1 - np.exp(-((from_top(model.grid) / 1.2) ** 6))
    return model.state(amplitudes=solid * state.amplitudes, height=state.height)


def liquid_share(model: Model, state: State) -> float:
    """The part of the disc of radius ρ where the order parameter is under a tenth of the bulk's."""
    order = analysis.order_parameter(model, state)[from_top(model.grid) < 1]
    return float(np.mean(order < 0.6 * model.material.phi**2))


def run(study: Study) -> None:
    aspects = [0.5, 0.8] if study.quick else [0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
    study.choose(
        "The two sets are those of the paper's text, (A, B) = (2, 0.02) and (4, 0.03). The "
        "sPFC has its stress-free spacing, and every model the mean density 0."
    )
    study.choose(
        "The sAPFC searches over rings of cores; its two lowest states seed the other models. "
        "Melting is tried at A = 2 and χ = 1, with and without a cap of liquid as the seed."
    )
    base = Material.triangular(kappa=0)
    found = {
        (a, b): [three_models(study, replace(base, A=a, B=b), chi, melt=False) for chi in aspects]
        for a, b in SETS
    }
    depths = [0.034] if study.quick else [0.028, 0.031, 0.034, 0.037, 0.04]
    melts = {b: three_models(study, replace(base, B=b), 1.0, melt=True) for b in depths}
    cases = [(*key, chi, found[key][i]) for key in SETS for i, chi in enumerate(aspects)]
    study.table(
        "lowest-states",
        (
            _search.rows([entry], A=a, B=b, aspect=chi, model=name)[0]
            | {"liquid_share": liquid_share(model, entry["state"])}
            for a, b, chi, case in cases + [(2, b, 1.0, case) for b, case in melts.items()]
            for name, (model, entry) in case.items()
        ),
    )
    atomic = found[SETS[0]][0]["sPFC"][0]
    for (chi, count), reference in REFERENCE.items():
        if chi in aspects:
            energy = _search.ring_energy(study, atomic, chi, count, tol=5e-5)
            what = f"The sPFC's energy of {count} cores at χ = {chi}"
            study.compare(what, energy, reference, rtol=0.01)
    judge(study, aspects, found, melts)
    draw(study, aspects, found, melts)


def column(cases: list[dict[str, Any]], name: str, key: str) -> np.ndarray:
    return np.array([case[name][1][key] for case in cases])


def judge(study: Study, aspects: list[float], found: Any, melts: Any) -> None:
    gaps = {}
    for (a, b), cases in found.items():
        atomic, plain = (column(cases, name, "count").tolist() for name in NAMES[:2])
        study.claim(
            f"The sPFC and the sAPFC have equally many dislocations (A = {a}, B = {b})",
            f"at χ = {listed(aspects)}: {listed(atomic)} and {listed(plain)}",
            atomic == plain,
        )
        energy = column(cases, "sPFC", "energy")
        gaps = {name: energy / column(cases, name, "energy") - 1 for name in NAMES[1:]}
        steep = gaps["sAPFC"][np.array(aspects) > 0.5]
        study.claim(
            f"For χ > 0.5 the sPFC's energy is higher, by 1% at most (A = {a}, B = {b})",
            f"at the same χ it differs by {listed(gaps['sAPFC'], '+.1%')}",
            np.all((steep >= 0) & (steep <= 0.01)),
        )
    plain_gap, varying_gap = (np.abs(gap).mean() for gap in gaps.values())
    study.claim(
        "The sAPFC is slightly nearer to the sPFC than the D-APFC is (A = 4, B = 0.03)",
        f"the mean differences are {plain_gap:.1%} and {varying_gap:.1%}",
        plain_gap < varying_gap,
    )
    shares = {
        name: np.array(
            [liquid_share(case[name][0], case[name][1]["state"]) for case in melts.values()]
        )
        for name in NAMES
    }
    study.claim(
        "Near the transition the top melts in the sPFC while the sAPFC stays crystalline",
        f"at B = {listed(melts)} the liquid share of the top is "
        + "; ".join(f"{listed(values, '.0%')} in the {name}" for name, values in shares.items()),
        np.any((shares["sPFC"] > 0.25) & (shares["sAPFC"] < 0.05)),
    )


def draw(study: Study, aspects: list[float], found: Any, melts: Any) -> None:
    figure, axes = panels(2, 2, 4.8)
    for index, ((a, b), cases) in enumerate(found.items()):
        upper, lower = axes[index], axes[2 + index]
        for name, marker, colour in zip(NAMES, "ox^", COLOURS, strict=False):
            style = {"marker": marker, "color": colour, "mfc": "none", "lw": 0.8, "label": name}
            upper.plot(aspects, column(cases, name, "energy"), **style)
            lower.plot(aspects, column(cases, name, "count"), **style)
            for chi, (model, entry) in zip(aspects, (case[name] for case in cases), strict=True):
                if liquid_share(model, entry["state"]) > 0.5:
                    lower.text(chi, entry["count"], "molten top   ", color=colour, ha="right")
        upper.set_title(f"A = {a}, B = {b}", fontsize=9)
        upper.set(ylabel="deformation energy\n(model units)")
        lower.set(xlabel="aspect ratio χ", ylabel="dislocations")
        legend(upper)
    study.figure("energies", figure)

    figure, axes = panels(3, len(melts), min(1.8 + 17 / len(melts), 8))
    limits = 0, max(6 * case["sAPFC"][0].material.phi ** 2 for case in melts.values())
    for index, (b, case) in enumerate(melts.items()):
        shown = axes[index :: len(melts)]
        for ax, (name, (model, entry)) in zip(shown, case.items(), strict=True):
            title = f"{name}\nB = {b}"
            plot.field(model, entry["state"], "order_parameter", ax=ax, limits=limits, title=title)
            ax.label_outer()
        drop_colour_bars(shown if index < len(melts) - 1 else ())
    study.figure("melting", figure)
