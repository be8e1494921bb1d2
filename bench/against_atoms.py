"""Compare the fitted presets with the potentials that they stand for, in LAMMPS.

Usage: python bench/against_atoms.py [cells] [fit] [rings] [time], by default all four.
It needs the extra `atomistics`. LAMMPS's cells are kept in build/atoms; delete that to redo them.
"""

import argparse
import dataclasses
import functools
import math
import time
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import Normalize
from rivals import atomistics

import sapfc
from sapfc.plot import canvas
from sapfc.units import Units

ROOT = Path(__file__).resolve().parents[1]
CACHE, IMAGES = ROOT / "build" / "atoms", ROOT / "docs" / "images"
FORCE = 1e-4  # eV/Å; the heights settle long after the energy
FITTED_ANGLE = 5.09
BOUNDARIES = {f"{angle}°": angle for angle in (5.09, 7.34, 9.43, 13.17, 21.79)}
# The box in cells, and each core's sign and place in lattice spacings.
QUADRUPOLES = {
    "quadrupole": (
        (36, 20),
        [(1, 9.75, 8.2), (-1, 26.75, 8.2), (-1, 9.25, 25.52), (1, 27.25, 25.52)],
    ),
    "close quadrupole": (
        (28, 14),
        [(1, 8.75, 6.47), (-1, 18.75, 6.47), (-1, 8.25, 16.86), (1, 19.25, 16.86)],
    ),
}


class Cell(NamedTuple):
    """A start for both codes. Its energy counts per `size`: one, or the boundaries' nm."""

    model: Any
    state: sapfc.State
    cores: list[sapfc.Dislocation]
    size: float


class Outcome(NamedTuple):
    """The energy in eV or eV/nm, and points (x, y, h) of the sheet in Å."""

    energy: float
    points: np.ndarray
    converged: bool = True

    @property
    def height(self) -> float:
        return float(np.ptp(self.points[:, 2]))


def options(units: Units, buckled: bool) -> dict[str, Any]:
    return {"height_mobility": float(buckled), "force": "variational", "units": units, "threads": 1}


def quadrupole(units: Units, cells: Any, places: Any, buckled: bool) -> Cell:
    material, a = units.material, units.material.lattice_spacing
    grid = sapfc.Grid.from_cells(*cells, spacing=material.grid_spacing)
    model = sapfc.SAPFC(grid, material, **options(units, buckled))
    cores = [sapfc.Dislocation(x * a, y * a, burgers=(sign * a, 0)) for sign, x, y in places]
    height = buckled * sapfc.surfaces.bumps(grid, cores, height=5, width=15)
    return Cell(model, model.crystal(dislocations=cores, height=height), cores, 1)


def boundary(units: Units, degrees: float, buckled: bool) -> Cell:
    box = {"angle": math.radians(degrees), "width": 40 * units.material.lattice_spacing}
    pair = sapfc.grains.coincidence_bicrystal(
        sapfc.SAPFC, units.material, **box, **options(units, buckled)
    )
    grid, cores = pair.model.grid, pair.dislocations
    height = buckled * sapfc.surfaces.bumps(grid, cores, height=5, width=min(15, pair.period / 2))
    state = dataclasses.replace(pair.state, height=height)
    return Cell(pair.model, state, cores, 2 * grid.ly * units.length / 10)


def build(units: Units, name: str, buckled: bool) -> Cell:
    if name in QUADRUPOLES:
        return quadrupole(units, *QUADRUPOLES[name], buckled)
    return boundary(units, BOUNDARIES[name], buckled)


def rings(model: Any, atoms: np.ndarray) -> set[frozenset[int]]:
    box = model.units.length * np.array([model.grid.lx, model.grid.ly])
    return set(map(frozenset, sapfc.analysis.rings(atoms, box)))


def relaxed(model: Any, state: sapfc.State, pins: list[sapfc.Dislocation]) -> sapfc.Result:
    return sapfc.relax(model, state, pinned=pins, tol=1e-5, max_evaluations=1500)


def by_amplitudes(cell: Cell) -> Outcome:
    model, units = cell.model, cell.model.units
    result = relaxed(model, cell.state, cell.cores)
    state = result.state
    # The peak of a bulge may lie between the grid's points.
    grid = dataclasses.replace(model.grid, nx=3 * model.grid.nx, ny=3 * model.grid.ny)
    height = sapfc.resample(model, state, grid)[1].height
    points = np.stack([*np.meshgrid(grid.x, grid.y), height], axis=-1).reshape(-1, 3)
    energy = model.energy(state).deformation * units.energy
    return Outcome(energy / cell.size, points * units.length, result.converged)


def excess(preset: str, found: atomistics.Relaxed) -> float:
    return found.energy - len(found.atoms) * atomistics.energy_per_atom(preset)


def with_formed_cores(cell: Cell) -> sapfc.State:
    """The cell's crude bumps, on a crystal whose cores have become pentagons and heptagons."""
    # A pin midway between two sites would leave it to rounding which of them each core takes.
    nudge = 0.2 * cell.model.material.lattice_spacing
    pins = [dataclasses.replace(core, x=core.x + nudge) for core in cell.cores]
    # Narrow cores stay at their pins, and keep LAMMPS's figures free of the fit.
    model = cell.model.replace(material=cell.model.material.replace(A=5), height_mobility=0)
    flat = relaxed(model, dataclasses.replace(cell.state, height=0 * cell.state.height), pins).state
    return dataclasses.replace(flat, height=cell.state.height)


@functools.cache
def by_atoms(preset: str, name: str, buckled: bool) -> Outcome:
    path = CACHE / f"{preset} {name} {'buckled' if buckled else 'flat'}.npz"
    if not path.exists():
        cell = build(sapfc.units.preset(preset), name, buckled)
        found = atomistics.relaxed(preset, cell.model, with_formed_cores(cell), FORCE)
        sizes = Counter(map(len, rings(cell.model, found.atoms)))
        if found.force > FORCE or not sizes[5] == sizes[7] == len(cell.cores):
            raise RuntimeError(f"{path.stem} ends with rings {sizes} and a force {found.force:g}.")
        CACHE.mkdir(parents=True, exist_ok=True)
        np.savez(path, energy=excess(preset, found) / cell.size, atoms=found.atoms)
    with np.load(path) as file:
        return Outcome(float(file["energy"]), file["atoms"])


@functools.cache
def both(preset: str, name: str, buckled: bool) -> tuple[Outcome, Outcome]:
    cell = build(sapfc.units.preset(preset), name, buckled)
    return by_atoms(preset, name, buckled), by_amplitudes(cell)


def potential(preset: str) -> str:
    return preset.removeprefix("graphene-").upper()


def compare_cells() -> None:
    print("| potential | cell | flat | buckled | range of h, Å |\n|---|---|---|---|---|")
    for preset in atomistics.POTENTIALS:
        for name in [*QUADRUPOLES, *BOUNDARIES]:
            flat, buckled = both(preset, name, False), both(preset, name, True)
            pairs = [[each.energy for each in pair] for pair in (flat, buckled)]
            pairs.append([each.height for each in buckled])
            marks = ["†" * (not ours.converged) for _, ours in (flat, buckled, buckled)]
            entries = " | ".join(
                f"{x:.2f} ({ours / x - 1:+.0%}){mark}"
                for (x, ours), mark in zip(pairs, marks, strict=True)
            )
            print(f"| {potential(preset)} | {name} | {entries.replace('-', '−')} |", flush=True)
    print("In brackets is sapfc's error. † marks where it has not converged.")
    draw_energies(IMAGES / "graphene-energies.png")
    draw_heights(IMAGES / "graphene-heights.png")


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
    figure = canvas.new_figure(7, 5.8)
    for row, preset in zip(figure.subplots(2, 2), atomistics.POTENTIALS, strict=True):
        pair, names = both(preset, "quadrupole", True), (potential(preset), preset)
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
        units, energy = (
            sapfc.units.preset(preset),
            by_atoms(preset, f"{FITTED_ANGLE}°", True).energy,
        )
        fitted = sapfc.units.fit(units, angle=math.radians(FITTED_ANGLE), energy=energy)
        print(f"{preset} has A = {units.material.A}; {energy:.3f} eV/nm gives {fitted.material.A}.")


def compare_rings() -> None:
    for preset in atomistics.POTENTIALS:
        units = sapfc.units.preset(preset)
        grid = sapfc.Grid.from_cells(35, 20, spacing=units.material.grid_spacing)
        model = sapfc.SAPFC(grid, units.material, **options(units, False))
        grains = sapfc.grains.polycrystal(grid, 4, seed=1, max_angle=0.15)
        state = sapfc.evolve(model, model.crystal(orientation=grains), until=20).state
        # Roughness lets the atoms buckle.
        rough = sapfc.surfaces.rough(grid, rms=0.5, correlation_length=20, seed=2)
        state = dataclasses.replace(state, height=rough)
        before = rings(model, units.length * sapfc.analysis.atoms(model, state))
        found = atomistics.relaxed(preset, model, state, tolerance=3e-3)
        print(
            f"{potential(preset)}: a polycrystal of {len(found.atoms)} atoms has the rings "
            f"{dict(sorted(Counter(map(len, before)).items()))}. It buckles by "
            f"{np.ptp(found.atoms[:, 2]):.1f} Å, and {len(before ^ rings(model, found.atoms))} "
            "rings come or go."
        )


def compare_times(preset: str = "graphene-rebo", iterations: int = 1500) -> None:
    places = [(1, 18.75, 16.86), (-1, 53.75, 16.86), (-1, 18.25, 51.5), (1, 54.25, 51.5)]
    start = time.process_time()
    cell = quadrupole(sapfc.units.preset(preset), (72, 40), places, True)
    ours = by_amplitudes(cell)
    seconds = time.process_time() - start
    note = "" if ours.converged else ", not converged"
    print(f"sapfc: {seconds:.1f} s, {ours.energy:.2f} eV, {ours.height:.2f} Å{note}", flush=True)

    code = atomistics.with_potential(preset, cell.model, with_formed_cores(cell))
    start = time.process_time()
    found = atomistics.minimise(code, FORCE, iterations)
    seconds = time.process_time() - start
    print(
        f"LAMMPS: {seconds:.1f} s, {excess(preset, found):.2f} eV, {np.ptp(found.atoms[:, 2]):.2f} "
        f"Å; {len(found.atoms)} atoms, {found.iterations} iterations, largest force "
        f"{found.force:.1e} eV/Å{', not converged' * (found.force > FORCE)}"
    )


PARTS = {"cells": compare_cells, "fit": repeat_fits, "rings": compare_rings, "time": compare_times}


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
