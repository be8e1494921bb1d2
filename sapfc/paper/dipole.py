"""Two dislocations climb towards each other, on a flat sheet and riding their own bulges.

In I the compressed sides face outwards, in II inwards. U and D are bulges up and down.
"""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

import sapfc
from sapfc import SAPFC, Grid, Material, State, analysis, plot, surfaces

from ._forces import compare_forces
from ._study import COLOURS, FAST, Study, drop_colour_bars, legend, panels

A = Material.triangular().lattice_spacing
KAPPA, FLAT_UNTIL, START = 0.21, 40, 60
# For each case: the sign of b on the upper core, the heights of the two seeds, and κ.
CASES = {
    "I-flat": (1, None, KAPPA),
    "II-flat": (-1, None, KAPPA),
    "I-UU": (1, (5, 5), KAPPA),
    "I-UD": (1, (5, -5), KAPPA),
    "II-UU": (-1, (5, 5), KAPPA),
    "II-UU-2kappa": (-1, (5, 5), 2 * KAPPA),
}
ADVECTIONS = ("material", "paper")


@dataclass(frozen=True)
class History:
    """The distance between the cores in lattice spacings, up to when they meet, if they do."""

    run: Any
    times: np.ndarray
    distances: np.ndarray
    meeting: float

    def at(self, time: Any) -> Any:
        return np.interp(time, self.times, self.distances)

    @property
    def outcome(self) -> str:
        if np.isfinite(self.meeting):
            return f"meets at t = {self.meeting:.0f}"
        return f"is {self.distances[-1]:.1f}a apart at t = {self.times[-1]:.0f}"

    @property
    def energy_changes(self) -> np.ndarray:
        return np.diff(self.run.energy["deformation"])


def prepared(study: Study, case: str, model: SAPFC, separation: float) -> State:
    """The cores smoothed on a flat sheet, then their bulges raised while they hardly move."""
    sign, heights, _ = CASES[case]
    flat, stiff = model.replace(height_mobility=0), model.replace(height_mobility=1e5)

    def compute() -> State:
        cores = sapfc.defects.dipole(model.grid, separation=(0, separation), burgers=(sign * A, 0))
        state = sapfc.evolve(flat, flat.crystal(dislocations=cores), until=FLAT_UNTIL).state
        if heights is None:
            return sapfc.evolve(flat, state, until=START).state
        bumps = surfaces.bumps(model.grid, cores, height=heights, width=20)
        return sapfc.evolve(stiff, replace(state, height=bumps), until=START, **FAST).state

    return study.keep(f"{case}-start", [stiff.parameters(), separation], compute)


def follow(study: Study, case: str, advection: str, *, fast: bool = True) -> History:
    side, points, separation, every = (44, 96, 14, 60) if study.quick else (171, 384, 28, 200)
    sign, heights, kappa = CASES[case]
    # Bulges keep the cores of II apart, so they are followed for about half the flat pair's life.
    until = START + every * (60 if sign > 0 or not heights else 7 if study.quick else 20)
    grid = Grid(nx=points, ny=points, lx=side * A, ly=side * A)
    model = SAPFC(grid, Material.triangular(kappa=kappa), height_mobility=2000 if heights else 0)
    start = prepared(study, case, model, separation * A)
    model, name = model.replace(advection=advection), f"{case}-{advection}" if heights else case
    # A plane needs no stencils, and the printed advection breaks bulges up into waves too short.
    suits_stencils = heights and advection == "material"
    options: Any = (FAST if suits_stencils else {"precision": "single"}) if fast else {}
    name += "" if fast else "-default"

    def distance(state: State) -> float:
        cores = sapfc.find_dislocations(model, state)
        return analysis.distance(grid, *cores) / A if len(cores) == 2 else 0.0

    def met(state: State) -> bool:
        return distance(state) == 0

    def ran_away(state: State) -> bool:
        return model.energy(state).deformation > 1.25 * first_energy

    first_energy, observers = model.energy(start).deformation, [met, ran_away]
    run = study.evolve(
        name,
        model,
        lambda: start,
        until=until,
        every=every,
        rtol=1e-2,
        observers=observers,
        **options,
    )

    def measure() -> np.ndarray:
        rows = [(state.time, distance(state)) for state in run]
        if rows[-1][1] == 0:
            # The last approach is too fast for the stored frames, so it is gone over again.
            end, rows = rows[-1][0], rows[:-2]
            observers = [lambda state: rows.append((state.time, distance(state))), met]
            sapfc.evolve(
                model, run[-2], until=end + every, every=every / 20, observers=observers, **options
            )
        return np.array(rows).T

    settings = run.energy["deformation"].tolist()
    times, distances = study.keep(f"{name}-distance", settings, measure)
    return History(run, times, distances, times[-1] if distances[-1] == 0 else np.inf)


def run(study: Study) -> None:
    study.choose("The paper's atomic units are read as lattice spacings, and κ is 0.21.")
    study.choose(
        f"The cores are smoothed flat until t = {FLAT_UNTIL}, get Gaussians of height 5 and width "
        f"20, and evolve at M_h = 1e5 with the material advection until t = {START}. From there "
        "both advections run at M_h = 2000, with rtol = 0.01, in single precision, and by stencils "
        "under the material one."
    )
    study.choose(
        "A run ends early if its deformation energy rises a quarter above that of its start."
    )
    flat = {case: follow(study, case, "material") for case in CASES if not CASES[case][1]}
    found = {
        advection: flat
        | {case: follow(study, case, advection) for case in CASES if case not in flat}
        for advection in ADVECTIONS
    }
    pair = found["material"]["I-UU"].run
    compare_forces(
        study,
        f"I-UU at t = {pair.times[1]:g}",
        cast(SAPFC, pair.model),
        lambda model: sapfc.evolve(model, pair[0], until=pair.times[1], rtol=1e-2).state,
    )
    study.table(
        "distances",
        (
            {"case": case, "carry": advection, "time": time, "distance_in_a": distance}
            for advection in ADVECTIONS
            for case, history in found[advection].items()
            for time, distance in zip(history.times, history.distances, strict=True)
        ),
    )
    one, two = flat["I-flat"].meeting, flat["II-flat"].meeting
    study.claim(
        "On a flat sheet II annihilates slightly before I: 1.8% in the paper (we ask for under 5%)",
        f"II at t = {two:.0f} and I at t = {one:.0f}, {1 - two / one:.1%} apart",
        0.95 * one < two < one,
    )
    for advection in ADVECTIONS:
        judge(study, advection, found[advection])
    study.compare(
        "As in the default arithmetic, the time at which I-UU annihilates",
        found["material"]["I-UU"].meeting,
        follow(study, "I-UU", "material", fast=False).meeting,
        rtol=0.02,
    )
    if not study.quick:
        study.compare("The time at which flat I annihilates", one, 7800, rtol=0.02)
    uphill = [
        f"in {case} from t = {h.run.times[np.argmax(h.energy_changes > 0)]:.0f}"
        for case, h in found["paper"].items()
        if h.energy_changes.max() > 0
    ]
    study.claim(
        "The printed equations are a gradient flow, so their energy falls (paper advection)",
        f"it rises {', '.join(uphill)}" if uphill else "it falls from each frame to the next",
        not uphill,
    )
    rises = [h.energy_changes.max() for h in found["material"].values()]
    study.check(
        "With the material advection the deformation energy falls from each frame to the next",
        f"the least fall is {-max(rises):.2g}",
        max(rises) < 0,
    )
    draw(study, found)


def judge(study: Study, advection: str, cases: dict[str, History]) -> None:
    flat, same, opposite, slow, stiffer = (cases[case] for case in CASES if case != "II-flat")
    which = f"({advection} advection)"
    study.claim(
        f"I-UU annihilates sooner than flat {which}",
        f"I-UU {same.outcome}, flat {flat.outcome}",
        same.meeting < flat.meeting,
    )
    begun = same.distances[0]
    early = same.times[np.argmax(same.distances < 0.85 * begun)]
    share = (opposite.distances[0] - opposite.at(early)) / (begun - same.at(early))
    study.claim(
        f"I-UD first moves like I-UU (we ask for 10%), and then lags {which}",
        f"by t = {early:.0f} it has closed {share:.0%} as much; it {opposite.outcome}",
        abs(share - 1) < 0.1 and opposite.meeting > same.meeting,
    )
    time = min(slow.times[-1], stiffer.times[-1])
    order = [history.at(time) for history in (cases["II-flat"], stiffer, slow)]
    study.claim(
        f"II-UU is much slower than flat, and at first moves apart {which}",
        f"from {slow.distances[0]:.1f}a it reaches {slow.distances.max():.1f}a, and {slow.outcome}",
        order[2] > order[0] and slow.distances[1] > slow.distances[0],
    )
    study.claim(
        f"Doubling κ brings II-UU nearer to the flat sheet {which}",
        "at t = {:.0f}: {:.1f}a flat, {:.1f}a at 2κ, {:.1f}a at κ".format(time, *order),
        order[0] < order[1] < order[2],
    )


def draw(study: Study, found: dict[str, dict[str, History]]) -> None:
    figure, axes = panels(1, 2, 2.9)
    colours = ("k", "0.6", *COLOURS[:4])
    for ax, advection in zip(axes, ADVECTIONS, strict=True):
        for (case, history), colour in zip(found[advection].items(), colours, strict=True):
            label = case.replace("-2kappa", " at 2κ")
            ax.plot(history.times, history.distances, color=colour, lw=1.2, label=label)
        ax.set(xlabel="time (model units)", ylabel="distance ($a$)", xlim=0, ylim=0)
        ax.set_title(f"{advection} advection", fontsize=9)
    axes[1].sharey(axes[0])
    axes[0].set_ylim(0, 1.05 * max(h.distances.max() for c in found.values() for h in c.values()))
    legend(axes[1], loc="upper left", bbox_to_anchor=(1, 1))
    study.figure("distance", figure)

    runs = {case: found["material"][case].run for case in ("I-flat", "I-UU", "I-UD", "II-UU")}
    middle, reach = runs["I-UU"].grid.lx / 2, (20 if study.quick else 36) * A
    region = (middle - reach, middle + reach) * 2
    (figure, axes), (reliefs, spaces) = panels(2, 4, 3.5), panels(2, 2, 4.4, in_space=range(4))
    heights = np.array([run[0].height for run in runs.values()])
    for column, (case, run) in enumerate(runs.items()):
        shown: Any = {"model": run.model, "state": run[0], "region": region}
        plot.field(**shown, what="stress_yy", ax=axes[column], limits=(-0.01, 0.01), title=case)
        shown["limits"] = heights.min(), heights.max()
        plot.sheet(**shown, ax=axes[4 + column])
        plot.surface(**shown, ax=spaces[column], exaggeration=4, dislocations=True, title=case)
    for ax in axes:
        ax.label_outer()
    drop_colour_bars([*axes[:3], *axes[4:7], *spaces[::2]])
    study.figure("configurations", figure)
    study.figure("surfaces", reliefs)
    for case in ("I-UU", "I-UD"):
        study.film(case, runs[case], region=region, fps=4)
