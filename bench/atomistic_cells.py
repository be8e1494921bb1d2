"""Cells with defects, relaxed by amplitudes and by atoms. LAMMPS's are kept in build/atoms."""

import dataclasses
import functools
import math
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rivals import atomistics

import sapfc
from sapfc.units import Units

CACHE = Path(__file__).resolve().parents[1] / "build" / "atoms"
FORCE = 1e-4  # eV/Å; the heights settle long after the energy
POLYCRYSTAL, POLYCRYSTAL_FORCE = "polycrystal", 1e-3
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


@functools.cache
def grown_polycrystal() -> tuple[Any, sapfc.State]:
    """Four grains of about 10,000 atoms, once their boundaries have become rows of cores."""
    material = sapfc.Material.honeycomb().replace(A=1.5)
    grid = sapfc.Grid.from_cells(66, 38, spacing=material.grid_spacing)
    model = sapfc.SAPFC(grid, material, threads=1)
    grains = sapfc.grains.polycrystal(grid, 4, seed=1, max_angle=math.radians(10))
    return model, sapfc.evolve(model, model.crystal(orientation=grains), until=50).state


def polycrystal(units: Units, buckled: bool) -> Cell:
    grown = grown_polycrystal()
    cores = sapfc.find_dislocations(*grown)
    grid = sapfc.Grid.from_cells(66, 38, spacing=units.material.grid_spacing)
    model = sapfc.SAPFC(grid, units.material, **options(units, buckled))
    height = buckled * sapfc.surfaces.bumps(grid, cores, height=5, width=15)
    amplitudes = sapfc.resample(*grown, grid)[1].amplitudes
    return Cell(model, model.state(amplitudes=amplitudes, height=height), cores, 1)


def build(units: Units, name: str, buckled: bool) -> Cell:
    if name == POLYCRYSTAL:
        return polycrystal(units, buckled)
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
    energy = sapfc.analysis.formation_energy(model, state) * units.energy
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
        force = POLYCRYSTAL_FORCE if name == POLYCRYSTAL else FORCE
        found = atomistics.relaxed(preset, cell.model, with_formed_cores(cell), force)
        sizes = Counter(map(len, rings(cell.model, found.atoms)))
        if found.force > force or not sizes[5] == sizes[7] == len(cell.cores):
            raise RuntimeError(f"{path.stem} ends with rings {sizes} and a force {found.force:g}.")
        CACHE.mkdir(parents=True, exist_ok=True)
        np.savez(path, energy=excess(preset, found) / cell.size, atoms=found.atoms)
    with np.load(path) as file:
        return Outcome(float(file["energy"]), file["atoms"])


def potential(preset: str) -> str:
    return preset.removeprefix("graphene-").upper()
