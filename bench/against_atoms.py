"""Compare the fitted presets with the potentials that they stand for, in LAMMPS.

Usage: python bench/against_atoms.py [PART ...], by default all parts; see --help.
It needs the extra `atomistics`. LAMMPS's results are kept in build/atoms; delete that to redo them.
"""

import argparse
import functools
import math
import time
from pathlib import Path

import numpy as np
import pulled_bicrystals
from atomistic_cells import (
    BOUNDARIES,
    FORCE,
    POLYCRYSTAL,
    QUADRUPOLES,
    Outcome,
    build,
    by_amplitudes,
    by_atoms,
    excess,
    potential,
    quadrupole,
    with_formed_cores,
)
from matplotlib.colors import Normalize
from rivals import atomistics
from scipy.spatial import KDTree

import sapfc
from sapfc.calibration import constants
from sapfc.plot import canvas
from sapfc.units import Units

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
FITTED_ANGLES = 5.09, 13.17
# REBO's flat cores cost more than any one constant can match, so its fit sees only buckled ones.
FITTED_SHAPES = {"graphene-rebo": (True,), "graphene-lcbop": (False, True)}
PULLED_ANGLES = 0, 5.09, 13.17, 21.79


@functools.cache
def sheet(preset: str, cores: str) -> Units:
    """A preset, or for "A = 1" the same with narrower cores and their own constant."""
    if cores != "A = 1":
        return sapfc.units.preset(preset, cores)
    known = constants(sapfc.units.preset(preset))
    energy = fitted_core_energy(preset, sapfc.units.calibrate(**known))
    print(f"{preset} has a core energy of {energy:.2f} eV at A = 1.")
    return sapfc.units.calibrate(**known, core_energy=energy)


def fitted_core_energy(preset: str, units: Units) -> float:
    """The mean of the fits to single boundaries, in eV."""
    fits = [
        sapfc.units.fit(
            units,
            angle=math.radians(angle),
            energy=by_atoms(preset, f"{angle}°", buckled).energy,
            buckled=buckled,
            vary="core_energy",
        )
        for angle in FITTED_ANGLES
        for buckled in FITTED_SHAPES[preset]
    ]
    return float(np.mean([each.material.core_energy * each.energy for each in fits]))


@functools.cache
def both(preset: str, name: str, buckled: bool, cores: str = "narrow") -> tuple[Outcome, Outcome]:
    cell = build(sheet(preset, cores), name, buckled)
    return by_atoms(preset, name, buckled), by_amplitudes(cell)


def correlation(atoms: Outcome, ours: Outcome) -> float:
    """That of the atoms' heights with sapfc's at the same places."""
    nearest = KDTree(ours.points[:, :2]).query(atoms.points[:, :2])[1]
    return float(np.corrcoef(atoms.points[:, 2], ours.points[nearest, 2])[0, 1])


def print_table(cores: str, presets: list[str], names: list[str]) -> None:
    print(
        f"\nCores: {cores}. In brackets is sapfc's error, and † marks where it has not converged."
    )
    print("| potential | cell | flat | buckled | gain | range of h, Å | correlation of h |")
    print("|---" * 7 + "|")
    for preset in presets:
        for name in names:
            flat, buckled = (both(preset, name, shape, cores) for shape in (False, True))
            entries = [
                f"{x.energy:.2f} ({ours.energy / x.energy - 1:+.1%}){'†' * (not ours.converged)}"
                for x, ours in (flat, buckled)
            ]
            gain, our_gain = (x.energy - y.energy for x, y in zip(flat, buckled, strict=True))
            height, our_height = (each.height for each in buckled)
            entries += [f"{gain:.2f} ({our_gain - gain:+.2f})"]
            entries += [f"{height:.2f} ({our_height / height - 1:+.0%})"]
            row = " | ".join([*entries, f"{correlation(*buckled):.2f}"]).replace("-", "−")
            print(f"| {potential(preset)} | {name} | {row} |", flush=True)


def compare_narrow_cores() -> None:
    print_table("narrow", list(atomistics.POTENTIALS), [*QUADRUPOLES, *BOUNDARIES, POLYCRYSTAL])
    draw_energies(IMAGES / "graphene-energies.png")
    draw_heights(IMAGES / "graphene-heights.png")


def compare_other_cores() -> None:
    print_table("wide", list(atomistics.POTENTIALS), [*QUADRUPOLES, *BOUNDARIES])
    print_table("A = 1", ["graphene-rebo"], [*QUADRUPOLES, *BOUNDARIES])


def draw_energies(path: Path) -> None:
    figure = canvas.new_figure(7, 2.9)
    angles = list(BOUNDARIES.values())
    for axes, preset in zip(figure.subplots(1, 2, sharey=True), atomistics.POTENTIALS, strict=True):
        for buckled, shape in enumerate(("flat", "buckled")):
            pairs = [both(preset, name, bool(buckled)) for name in BOUNDARIES]
            atoms, ours = np.array([[each.energy for each in pair] for pair in pairs]).T
            colour = canvas.LINE_COLOURS[buckled]
            axes.plot(angles, atoms, "o", color=colour, mfc="none", label=f"LAMMPS, {shape}")
            axes.plot(angles, ours, ".-", color=colour, lw=1.2, label=f"sapfc, {shape}")
        axes.set(xlabel="misorientation (°)", xlim=(0, 23), ylim=(0, 5))
        canvas.restyle(axes)
        canvas.finish(axes, potential(preset))
    canvas.letter(figure.axes)
    figure.axes[0].set_ylabel("energy (eV/nm)")
    figure.axes[0].legend(loc="lower right", frameon=False, fontsize=canvas.TICK_SIZE)
    figure.savefig(path, dpi=150)


def draw_heights(path: Path) -> None:
    figure = canvas.new_figure(7, 5.9)
    for row, preset in zip(figure.subplots(2, 2), atomistics.POTENTIALS, strict=True):
        pair, names = both(preset, POLYCRYSTAL, True), (potential(preset), "sapfc")
        colours = Normalize(0, max(each.height for each in pair))
        for axes, each, name in zip(row, pair, names, strict=True):
            x, y, h = each.points.T
            mesh = axes.tripcolor(x / 10, y / 10, h - h.min(), shading="gouraud", norm=colours)
            axes.set(xlabel="$x$ (nm)", ylabel="$y$ (nm)", aspect="equal")
            axes.margins(0)
            canvas.restyle(axes)
            canvas.finish(axes, name)
        canvas.colour_bar(row[1], mesh, "height $h$ (Å)")
    canvas.letter(figure.axes)
    figure.savefig(path, dpi=130)


def repeat_fits() -> None:
    for preset in atomistics.POTENTIALS:
        wide, narrow, angle = sheet(preset, "wide"), sheet(preset, "narrow"), FITTED_ANGLES[0]
        energy = by_atoms(preset, f"{angle}°", True).energy
        fitted = sapfc.units.fit(wide, angle=math.radians(angle), energy=energy).material
        print(
            f"{preset}: wide cores have A = {wide.material.A}, and the fit gives {fitted.A}. "
            f"Narrow ones have {narrow.material.core_energy * narrow.energy:.2f} eV, and the fit "
            f"gives {fitted_core_energy(preset, narrow):.2f}."
        )


def compare_strengths() -> None:
    print("\nThe true stress in N/m, and the strain, at failure.")
    print("| potential | boundary | LAMMPS | sapfc |\n|---|---|---|---|")
    for preset in atomistics.POTENTIALS:
        for angle in PULLED_ANGLES:
            codes = pulled_bicrystals.by_atoms, pulled_bicrystals.by_amplitudes
            curves = [code(preset, angle) for code in codes]
            row = " | ".join(f"{each.stress[-1]:.1f} at {each.strain[-1]:.1%}" for each in curves)
            print(
                f"| {potential(preset)} | {f'{angle}°' if angle else 'none'} | {row} |", flush=True
            )


def compare_times(preset: str = "graphene-rebo", iterations: int = 1500) -> None:
    places = [(1, 18.75, 16.86), (-1, 53.75, 16.86), (-1, 18.25, 51.5), (1, 54.25, 51.5)]
    for cores in ("wide", "narrow"):
        start = time.process_time()
        cell = quadrupole(sheet(preset, cores), (72, 40), places, True)
        ours = by_amplitudes(cell)
        seconds, note = time.process_time() - start, "" if ours.converged else ", not converged"
        print(f"{cores} cores: {seconds:.1f} s, {ours.energy:.2f} eV, {ours.height:.2f} Å{note}")

    cell = quadrupole(sheet(preset, "wide"), (72, 40), places, True)
    code = atomistics.with_potential(preset, cell.model, with_formed_cores(cell))
    start = time.process_time()
    found = atomistics.minimise(code, FORCE, iterations)
    seconds = time.process_time() - start
    print(
        f"LAMMPS: {seconds:.1f} s, {excess(preset, found):.2f} eV, {np.ptp(found.atoms[:, 2]):.2f} "
        f"Å; {len(found.atoms)} atoms, {found.iterations} iterations, largest force "
        f"{found.force:.1e} eV/Å{', not converged' * (found.force > FORCE)}"
    )


PARTS = {
    "cells": compare_narrow_cores,
    "others": compare_other_cores,
    "fit": repeat_fits,
    "strength": compare_strengths,
    "time": compare_times,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(PARTS))
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}; choose from {', '.join(PARTS)}")
    for part in parts:
        PARTS[part]()


if __name__ == "__main__":
    main()
