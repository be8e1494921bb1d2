"""One of four pinned dislocations in a graphene-like sheet: its bulge, and the stress round it."""

from typing import Any

import numpy as np

import sapfc
from sapfc import SAPFC, Dislocation, Grid, Material, State, analysis, plot, surfaces, theory

from ._forces import compare_forces
from ._study import COLOURS, Study, legend, listed, one_legend, panels

A = Material.honeycomb().lattice_spacing
KAPPAS = {"soft": 0.21, "stiff": 0.84, "rigid": 0.21}
STYLES = {
    "soft": {"label": "κ = 0.21", "color": COLOURS[0], "lw": 1.2},
    "stiff": {"label": "κ = 0.84", "color": COLOURS[1], "lw": 1.2},
    "rigid": {"label": "rigid", "color": "k", "lw": 1.2},
    "continuum": {"label": "continuum", "color": "k", "lw": 0.8, "ls": "--"},
    "plate": {"label": "plate, κ = 0.21", "color": "k", "lw": 1, "ls": ":"},
}


def chequered(grid: Grid) -> list[Dislocation]:
    """Four cores at the quarter points. The first has b = (a, 0), and is compressed above."""
    places = [(1, 1, A), (3, 1, -A), (1, 3, -A), (3, 3, A)]
    return [Dislocation(i * grid.lx / 4, j * grid.ly / 4, burgers=(b, 0)) for i, j, b in places]


def plate(study: Study, cells: tuple[int, int]) -> np.ndarray:
    """The height of the Föppl–von Kármán plate, on a coarse grid."""
    grid, material = Grid.from_cells(*cells), Material.honeycomb(kappa=KAPPAS["soft"])
    return study.keep(
        "plate",
        [cells, material],
        lambda: theory.foppl_von_karman(grid, material, dislocations=chequered(grid)).height,
    )


def relaxed(study: Study, case: str, cells: tuple[int, int]) -> tuple[SAPFC, State]:
    """The steady state, found on a coarse grid first, since long waves settle slowly."""
    material, mobility = Material.honeycomb(kappa=KAPPAS[case]), int(case != "rigid")
    model, fine = (
        SAPFC(Grid.from_cells(*cells, spacing=spacing), material, height_mobility=mobility)
        for spacing in (2, 1)
    )
    cores = chequered(model.grid)
    bumps = mobility * surfaces.bumps(model.grid, cores, height=5, width=2 * A)
    options: Any = {"pinned": cores, "tol": 1e-5, "max_evaluations": 3000}
    rough = study.relax(
        f"{case}-coarse", model, lambda: model.crystal(dislocations=cores, height=bumps), **options
    )
    if case == "soft":
        compare_forces(
            study, "κ = 0.21", model, lambda m: sapfc.relax(m, rough["state"], **options).state
        )
    result = study.relax(
        case, fine, lambda: sapfc.resample(model, rough["state"], fine.grid)[1], **options
    )
    study.check(f"The {case} sheet reaches a steady state", result["reason"], result["converged"])
    return fine, result["state"]


def cut(grid: Grid, values: Any, core: Dislocation, reach: float) -> tuple[np.ndarray, Any]:
    """The offset along y from the core in lattice spacings, and a field's values there."""
    along, found = analysis.line_cut(
        grid, values, (core.x, core.y - reach), (core.x, core.y + reach)
    )
    return (along - reach) / A, found


def run(study: Study) -> None:
    cells = (35, 10) if study.quick else (141, 40)
    study.choose(
        "The four cores are chequered at the quarter points and start under upward bumps. Springs "
        "on their amplitudes pin them, where the paper shifts the fields back after each step."
    )
    sheets = {case: relaxed(study, case, cells) for case in KAPPAS}
    model, state = sheets["soft"]
    grid, cores = model.grid, chequered(model.grid)
    core, reach = cores[0], min(16 * A, 0.24 * grid.ly)
    offsets = cut(grid, state.height, core, reach)[0]
    heights = {case: cut(grid, s.height, core, reach)[1] for case, (_, s) in sheets.items()}
    stresses = {case: cut(grid, m.stress(s), core, reach)[1] for case, (m, s) in sheets.items()}
    points = [(core.x, core.y + offset * A) for offset in offsets]
    stresses["continuum"] = theory.flat_stress(grid, model.material, cores, points=points)
    heights["plate"] = cut(Grid.from_cells(*cells), plate(study, cells), core, reach)[1]
    columns = {"offset_in_a": offsets} | {f"height_{case}": h for case, h in heights.items()}
    for case, stress in stresses.items():
        columns |= {f"stress_xx_{case}": stress[0, 0], f"stress_yy_{case}": stress[1, 1]}
    study.columns("cuts", columns)
    judge_bulge(study, model, state, offsets, heights)
    judge_stress(study, offsets, stresses)
    draw(study, model, state, offsets, heights, stresses)


def window(core: Dislocation) -> tuple[float, float, float, float]:
    """The 13a × 13a round a core that the paper shows."""
    return core.x - 6.5 * A, core.x + 6.5 * A, core.y - 6.5 * A, core.y + 6.5 * A


def judge_bulge(study: Study, model: SAPFC, state: State, offsets: Any, heights: Any) -> None:
    grid, core = model.grid, chequered(model.grid)[0]
    defects = analysis.lattice_defects(model, state, region=window(core))
    study.claim(
        "The rebuilt atoms show a 5|7 defect",
        f"{len(defects.pairs)} pair and {len(defects.charges)} other defects in 13a × 13a",
        (len(defects.pairs), len(defects.charges)) == (1, 0),
    )
    near = np.abs(offsets) < 6.5
    height, to_angstrom = heights["soft"][near], sapfc.units.graphene().length
    top = offsets[near][height.argmax()]
    pressure = cut(grid, analysis.field(model, state, "pressure"), core, 2 * A)
    compressed = pressure[0][pressure[1].argmax()]
    study.claim(
        "The sheet bulges on the compressed side of the core",
        f"the pressure peaks at y = {compressed:+.1f}a; within 6.5a the height is greatest at "
        f"{top:+.1f}a and spans {np.ptp(height) * to_angstrom:.1f} Å for graphene; the whole "
        f"sheet spans {np.ptp(state.height) * to_angstrom:.1f} Å",
        top * compressed > 0,
    )
    for five, seven in (defects.pairs[:1, :, 1] - core.y) / A:
        study.claim(
            "That side is the heptagon's",
            f"the pentagon's centre is at {five:+.1f}a and the heptagon's at {seven:+.1f}a",
            abs(seven - top) < abs(five - top),
        )
    gap = np.std((heights["soft"] - heights["plate"])[near]) / np.std(height)
    study.claim(
        "The profile agrees with Föppl–von Kármán's (we ask for 20%)",
        f"within 6.5a along y their difference varies {gap:.0%} as much as the height",
        gap < 0.2,
    )


def judge_stress(study: Study, offsets: np.ndarray, stresses: dict[str, Any]) -> None:
    pressures = {case: -np.trace(stress) / 2 for case, stress in stresses.items()}
    rigid, textbook, far = pressures["rigid"], pressures["continuum"], np.abs(offsets) > 3
    error = np.linalg.norm((rigid - textbook)[far]) / np.linalg.norm(textbook[far])
    study.check(
        "Beyond 3a the rigid sheet's pressure is the textbook one within 10%",
        f"{error:.1%}",
        error < 0.1,
    )
    inner = np.abs(offsets) < 0.1
    share = np.abs(rigid[inner]).max() / np.abs(textbook[inner]).min()
    study.claim(
        "The stress is regular at the core",
        f"the rigid sheet's pressure peaks at {rigid.max():.3f}; within 0.1a it is under "
        f"{share:.0%} of the textbook one",
        share < 0.5,
    )
    ends = []
    for case in KAPPAS:
        pressure = pressures[case]
        faded = (offsets > offsets[pressure.argmax()]) & (pressure < 0.2 * pressure.max())
        ends.append(offsets[faded].min(initial=offsets[-1]))
    study.claim(
        "Buckling confines the compression to the core, the more so the softer the sheet",
        f"the pressure is a fifth of its peak at {listed(ends, '.1f')} a for κ, 4κ and rigid",
        ends[0] < ends[1] < ends[2],
    )


def draw(
    study: Study, model: SAPFC, state: State, offsets: Any, heights: Any, stresses: Any
) -> None:
    shown: Any = {"model": model, "state": state, "region": window(chequered(model.grid)[0])}
    atoms = analysis.atoms(**shown)
    figure, (space, *maps) = panels(2, 2, 5.3, in_space=[0])
    plot.lattice(**shown, ax=space, perspective=True, exaggeration=1)
    for ax, what in zip(maps, ("height", "slope_x", "slope_y"), strict=True):
        steepest = np.abs(analysis.field(model, state, what)).max()
        limits = None if what == "height" else (-1.1 * steepest, 1.1 * steepest)
        plot.field(**shown, what=what, ax=ax, limits=limits)
        ax.plot(*atoms[:, :2].T, "k.", ms=1.5)
    study.figure("core", figure)
    study.figure("sheet", plot.sheet(model, state))

    figure, (profile, along, across) = panels(1, 3, 2.7)
    to_angstrom = sapfc.units.graphene().length
    for case, height in heights.items():
        if case != "rigid":
            profile.plot(offsets, (height - height[len(height) // 2]) * to_angstrom, **STYLES[case])
    profile.set(ylabel="height above the core (Å)")
    for ax, i, name in ((along, 0, "xx"), (across, 1, "yy")):
        for case, stress in stresses.items():
            ax.plot(offsets, stress[i, i], **STYLES[case])
        limit = 1.3 * np.abs(stresses["rigid"][i, i]).max()
        ax.set(ylabel=f"$σ_{{{name}}}$ (model units)", xlim=(-8, 8), ylim=(-limit, limit))
    for ax in (profile, along, across):
        ax.set_xlabel("$y$ from the core ($a$)")
        legend(ax)
    one_legend(figure)
    study.figure("cuts", figure)
