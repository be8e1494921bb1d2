"""A sheet without defects buckles under compression. H is its height, Q = 2π/L its wave number."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

import sapfc
from sapfc import Grid, Material, surfaces, theory

from ._forces import compare_forces
from ._study import COLOURS, Study, legend, listed, panels

LENGTH, STRAIN, SMALL_SLOPE_STRAIN = 160 * math.pi, -0.025, -0.0219
ORDERS = ((2, 3), (3, 3), (3, 5), (4, 5))
SMALL_SLOPE_REFERENCE = {1: 0.08126, 10: 0.06337, 20: 0.04298, 35: 0.01114}
Q2 = (2 * math.pi / LENGTH) ** 2


def amplitudes(study: Study, kappa: float, points: int, strain: float, geometry: str) -> float:
    """H² of the relaxed sAPFC."""
    grid = Grid(nx=2, ny=points, lx=2 * LENGTH / points, ly=LENGTH)
    model = sapfc.SAPFC(
        grid,
        Material.honeycomb(kappa=kappa),
        height_mobility=1,
        strain=np.diag([0, strain]),
        geometry=geometry,
    )
    name, wave = f"{geometry}-{points}-kappa{kappa:g}", surfaces.mode(grid, height=1)
    relaxed = study.relax(name, model, lambda: model.crystal(height=wave))
    # The crest may settle between the points of a coarse grid.
    _, smooth = sapfc.resample(model, relaxed["state"], replace(grid, ny=2**14))
    return (np.ptp(smooth.height) / 2) ** 2


def atoms(study: Study, kappa: float) -> float:
    """H² of the relaxed sPFC: 41 rows of cells in a box of 40, in the sAPFC's unit of length."""
    material = Material.honeycomb(kappa=kappa)
    a = sapfc.SPFC.stress_free_spacing(material)
    grid = Grid.from_cells(1, 40, spacing=0.8 if study.quick else 0.48, lattice_spacing=a)
    model, wave = sapfc.SPFC(grid, material, height_mobility=1), surfaces.mode(grid, height=5)
    relaxed = study.relax(
        f"spfc-kappa{kappa:g}", model, lambda: model.crystal(cells=(1, 41), height=wave), tol=1e-7
    )
    return (np.ptp(relaxed["state"].height) / 2 * LENGTH / grid.ly) ** 2


def resting_strain() -> float:
    """The strain equivalent to the tension that the sPFC keeps at its spacing of least energy."""
    material = Material.honeycomb()
    a = sapfc.SPFC.stress_free_spacing(material)
    cell = sapfc.SPFC(Grid.from_cells(1, 1, spacing=0.48, lattice_spacing=a), material)
    tension = cell.mean_stress(sapfc.relax(cell, cell.crystal()).state)[1, 1]
    return float(tension / (material.lame_lambda + 2 * material.shear_modulus))


def predicted(formula: Any, kappas: Any, strain: float = STRAIN, **options: Any) -> np.ndarray:
    """H² at each κ by one of the formulas of `sapfc.theory`."""
    materials = (Material.honeycomb(kappa=kappa) for kappa in kappas)
    return np.array([formula(m, strain=strain, length=LENGTH, **options) for m in materials]) ** 2


def run(study: Study) -> None:
    kappas = [1, 10, 20, 40, 60] if study.quick else [1, 2, 3, *range(5, 45, 5), 42, 44, 50, 60]
    atomic_kappas = [10] if study.quick else [1, 10, 20, 30, 40]
    slope_kappas = list(SMALL_SLOPE_REFERENCE) if study.quick else [1, *range(5, 40, 5)]
    study.choose("The sPFC has 41 rows of cells in a box of 40, at its own stress-free spacing.")
    study.choose("Agreement in H² is called excellent within 1% of the largest H².")

    grid = Grid(nx=2, ny=32, lx=LENGTH / 16, ly=LENGTH)
    strip = sapfc.SAPFC(
        grid, Material.honeycomb(kappa=20), height_mobility=1, strain=np.diag([0, STRAIN])
    )
    wave = strip.crystal(height=surfaces.mode(grid, height=1))
    compare_forces(study, "κ = 20", strip, lambda model: sapfc.relax(model, wave).state)

    by_points = {
        points: np.array([amplitudes(study, kappa, points, STRAIN, "monge") for kappa in kappas])
        for points in (16, 32, 64)
    }
    atomic = np.array([atoms(study, kappa) for kappa in atomic_kappas])
    small = np.array(
        [amplitudes(study, kappa, 64, SMALL_SLOPE_STRAIN, "small-slope") for kappa in slope_kappas]
    )
    exact = predicted(theory.buckling_height, kappas)
    series = {order: predicted(theory.buckling_series, kappas, order=order) for order in ORDERS}
    columns = {"kappa": kappas, "exact": exact}
    columns |= {f"spacing_{LENGTH / points:.1f}": values for points, values in by_points.items()}
    columns |= {f"series_{i}_{j}": values for (i, j), values in series.items()}
    study.columns("squared-heights", columns)
    study.columns("spfc", {"kappa": atomic_kappas, "squared_height": atomic})
    study.columns("small-slope", {"kappa": slope_kappas, "squared_height": small})

    judge_series(study, kappas, by_points, exact, series)
    judge_others(study, atomic_kappas, atomic, slope_kappas, small)
    draw(study, kappas, by_points, (atomic_kappas, atomic), (slope_kappas, small))


def judge_series(study: Study, kappas: list[int], by_points: Any, exact: Any, series: Any) -> None:
    fine = by_points[64]
    error = {order: np.abs(values - fine) / fine.max() for order, values in series.items()}
    stiff = kappas.index(40)
    study.claim(
        "Föppl–von Kármán, the lowest order, has the right trend but deviates at both ends",
        f"it is off by {error[2, 3][0]:.1%} of the largest H² at κ = 1, by "
        f"{error[2, 3][stiff]:.1%} at κ = 40 and by at most {error[2, 3].max():.1%}",
        error[2, 3].max() < 0.1 and min(error[2, 3][[0, stiff]]) > 0.01,
    )
    study.claim(
        "The next order in the slope gives excellent agreement at low κ",
        f"at κ = 1 the error falls from {error[3, 3][0]:.2%} to {error[3, 5][0]:.2%}",
        error[3, 5][0] < min(0.01, error[3, 3][0]),
    )
    study.claim(
        "Higher orders in the strain give excellent agreement at high κ",
        f"at κ = 40 the error falls from {error[3, 5][stiff]:.2%} to {error[4, 5][stiff]:.2%}, "
        f"which is still {series[4, 5][stiff] / fine[stiff] - 1:.1%} of the H² there",
        error[4, 5][stiff] < min(0.01, error[3, 5][stiff]),
    )
    misses = [np.abs(values - exact).max() / exact.max() for values in by_points.values()]
    study.claim(
        "A grid spacing of 31.4 is enough",
        f"spacings 31.4, 15.7 and 7.9 miss the exact H² by {listed(misses, '.1e')} of its largest",
    )
    study.check(
        "At spacing 7.9, H² is the exact elastica's within 1e-6 of the largest, at every κ",
        f"{misses[-1]:.1e}",
        misses[-1] < 1e-6,
    )
    study.compare("H at κ = 20", math.sqrt(fine[kappas.index(20)]), 19.086527, rtol=1e-6)


def judge_others(study: Study, kappas: Any, atomic: Any, slope_kappas: Any, small: Any) -> None:
    exact = predicted(theory.buckling_height, [1, *kappas])
    gaps = (atomic - exact[1:]) / exact[0]
    study.claim(
        "The sAPFC's height describes the sPFC well too (we ask for 5% of the largest H²)",
        f"at κ = {listed(kappas)} the sPFC's H² differs by {listed(gaps, '+.1%')}",
        np.abs(gaps).max() < 0.05,
    )
    offset = resting_strain()
    left = (atomic - predicted(theory.buckling_height, kappas, STRAIN + offset)) / exact[0]
    study.check(
        "Allowing for the sPFC's tension at rest, its H² is the exact one within 2% of the largest",
        f"that tension is a strain of {offset:.5f}, and leaves {listed(left, '+.1%')}",
        np.abs(left).max() < 0.02,
    )
    own = predicted(theory.small_slope_series, slope_kappas, SMALL_SLOPE_STRAIN)
    full = predicted(theory.buckling_series, slope_kappas, SMALL_SLOPE_STRAIN)
    error, gap = np.abs(small - own).max() / small[0], full[0] / small[0] - 1
    study.claim(
        "The small-slope model follows its own series, and falls below the full one at large H",
        f"it is within {error:.2%} of its own, and the full one is {gap:.1%} higher at κ = 1",
        error < 0.01 < gap,
    )
    measured = dict(zip(slope_kappas, small * Q2, strict=True))
    for kappa, reference in SMALL_SLOPE_REFERENCE.items():
        study.compare(f"Small-slope (HQ)² at κ = {kappa}", measured[kappa], reference, rtol=1e-3)


def draw(study: Study, kappas: Any, by_points: Any, atomic: Any, small: Any) -> None:
    figure, (whole, excess, coarse, slope) = panels(2, 2, 5.2)
    line = np.linspace(0.5, 60, 240)
    exact, at_points = (predicted(theory.buckling_height, k) for k in (line, kappas))
    whole.plot(line, exact, "k", lw=1, label="exact")
    for order, colour in zip(ORDERS, ("0.6", COLOURS[4], COLOURS[0], COLOURS[1]), strict=True):
        values = predicted(theory.buckling_series, line, order=order)
        label = "Föppl–von Kármán" if order == (2, 3) else f"series {order}"
        whole.plot(line, values, color=colour, lw=0.8, label=label)
        excess.plot(line, values - exact, color=colour, lw=1, label=label)
    whole.plot(kappas, by_points[64], "ko", mfc="none", ms=4, label="sAPFC")
    whole.plot(*atomic, "s", color=COLOURS[2], ms=3, label="sPFC")
    whole.set(ylabel="$H^2$ at ε = −0.025")
    excess.plot(kappas, by_points[64] - at_points, "ko", mfc="none", ms=4, label="sAPFC")
    excess.set(ylabel="$H^2$ less the exact one")
    for (points, values), colour in zip(by_points.items(), COLOURS, strict=False):
        error = np.where(at_points > 0, np.abs(values - at_points), np.nan)
        coarse.semilogy(kappas, error, "o-", color=colour, ms=3, label=f"{LENGTH / points:.1f}")
    coarse.set(ylabel="error in $H^2$ at each grid spacing")
    for formula, label, colour in (
        (theory.buckling_series, "full series", COLOURS[0]),
        (theory.small_slope_series, "small-slope series", COLOURS[1]),
    ):
        values = predicted(formula, line[line < 42], SMALL_SLOPE_STRAIN)
        slope.plot(line[line < 42], values, color=colour, lw=1, label=label)
    slope.plot(*small, "ko", mfc="none", ms=4, label="small-slope model")
    slope.set(ylabel="$H^2$ at ε = −0.0219")
    for ax in (whole, excess, coarse, slope):
        ax.set_xlabel("κ (model units, as is $H$)")
        if ax is not excess:
            legend(ax)
    study.figure("buckling", figure)
