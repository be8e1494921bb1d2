"""The sheets that the benchmarks run."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import sapfc
from sapfc.lattice import CELL_HEIGHT, LATTICE_SPACING
from sapfc.solvers import make_stepper

METHODS = ("adaptive", "etd1", "etdrk2")
SURFACES = ("deformable", "fixed", "flat")
DT = 0.01
"""A step at which every fixed-step scheme is stable on the smooth sheets."""
FAR = 1e6 * DT
"""A limit for `Stepper.step` that no timing reaches."""


def _waves(model: Any, wavelength: float) -> tuple[np.ndarray, np.ndarray]:
    """Phases along x and y that fit the box, as a row and a column."""
    grid = model.slab
    return tuple(
        2 * np.pi * max(1, round(length / wavelength)) * position / length
        for position, length in ((grid.x, grid.lx), (grid.y[:, None], grid.ly))
    )


def _height(model: Any, surface: str) -> np.ndarray:
    x, y = _waves(model, 200)
    return (surface != "flat") * (6 * np.sin(x) * np.cos(y) + 2 * np.cos(2 * x + y + 0.5))


def amplitude_sheet(
    nx: int, ny: int, surface: str = "deformable", preset: str | None = None, **options: Any
) -> tuple[sapfc.SAPFC, sapfc.State]:
    """A wavy, unevenly strained sAPFC sheet, so smooth that all discretisations agree on it."""
    grid = sapfc.Grid(nx=nx, ny=ny, lx=3.0 * nx, ly=3.0 * ny)
    mobility = 2000 if surface == "deformable" else 0
    material = sapfc.units.preset(preset).material if preset else sapfc.Material.triangular()
    model = sapfc.SAPFC(grid, material, height_mobility=mobility, **options)
    x, y = _waves(model, 200)
    amplitudes = np.empty((3, *model.slab.shape), complex)
    for n in (1, 2, 3):
        amplitudes[n - 1] = (0.17 + 0.01 * np.cos(x + n * y)) * np.exp(0.3j * np.sin(n * x - y + 1))
    amplitudes *= material.phi / 0.17 if preset else 1
    return model, model.state(amplitudes=amplitudes, height=_height(model, surface))


def density_sheet(
    nx: int, ny: int, surface: str = "deformable", **options: Any
) -> tuple[sapfc.SPFC, sapfc.State]:
    """An unevenly strained sPFC crystal, with about 8 × 16 points in each cell."""
    cells_x, cells_y = round(nx / 8), round(ny / 16)
    grid = sapfc.Grid(nx=nx, ny=ny, lx=cells_x * LATTICE_SPACING, ly=cells_y * CELL_HEIGHT)
    material = sapfc.Material.triangular()
    model = sapfc.SPFC(grid, material, height_mobility=float(surface == "deformable"), **options)
    phase_x, phase_y = _waves(model, 200)
    x, y = model.slab.x + np.sin(phase_y), model.slab.y[:, None] + np.cos(phase_x + phase_y)
    density = sum(2 * material.phi * np.cos(kx * x + ky * y) for kx, ky in model.wave_vectors())
    return model, model.state(density=density, height=0.1 * _height(model, surface))


SHEETS: dict[str, Callable[..., tuple[Any, sapfc.State]]] = {
    "sapfc": amplitude_sheet,
    "d-apfc": functools.partial(amplitude_sheet, mean_density_mobility=1),
    "graphene": functools.partial(amplitude_sheet, preset="graphene", force="variational"),
    "spfc": density_sheet,
}


def run(model: Any, state: sapfc.State, duration: float, **options: Any) -> tuple[sapfc.State, int]:
    """The state after `duration`, and the number of evaluations that it took."""
    stepper = make_stepper(model, state, **options)
    end = state.time + duration
    while stepper.time < end:
        stepper.step(end)
    return stepper.state(), stepper.evaluations


@dataclasses.dataclass(frozen=True, kw_only=True)
class StiffDipole:
    """Two attracting cores, each beside a bulge that relaxes far faster than they move.

    The cores lie along y, with b = +a x̂ on the upper one. They settle for 40 time units on a flat
    sheet, get Gaussians of height 5 and width 20, and run coupled for 20 more; that is `start`. The
    problem is the next `duration`.

    Attributes:
        box, separation: in lattice spacings.
        signs: the directions of the upper and the lower bulge.
        burgers: the sign of the upper core's Burgers vector.
    """

    kappa: float = 0.21
    height_mobility: float = 2000
    signs: tuple[int, int] = (1, 1)
    burgers: int = 1
    box: float = 44
    points: int = 96
    separation: float = 14
    duration: float = 160

    @functools.cached_property
    def model(self) -> sapfc.SAPFC:
        side = self.box * LATTICE_SPACING
        return sapfc.SAPFC(
            sapfc.Grid(nx=self.points, ny=self.points, lx=side, ly=side),
            sapfc.Material.triangular(kappa=self.kappa),
            height_mobility=self.height_mobility,
        )

    @functools.cached_property
    def start(self) -> sapfc.State:
        a, grid = LATTICE_SPACING, self.model.grid
        cores = [
            sapfc.Dislocation(
                grid.lx / 2,
                (grid.ly + side * self.separation * a) / 2,
                burgers=(side * self.burgers * a, 0),
            )
            for side in (1, -1)
        ]
        flat = self.model.replace(height_mobility=0)
        settled, _ = run(flat, flat.crystal(dislocations=cores), 40, method="etdrk2", dt=0.5)
        height = sapfc.surfaces.bumps(grid, cores, height=[5 * s for s in self.signs], width=20)
        seeded = self.model.state(amplitudes=settled.amplitudes, height=height)
        return run(self.model, seeded, 20, rtol=1e-4)[0]

    @functools.cached_property
    def reference(self) -> sapfc.State:
        """The solution at a tolerance far below any that is measured."""
        return self.solve(rtol=1e-6)[0]

    def solve(self, **options: Any) -> tuple[sapfc.State, int]:
        """The final state and the evaluations, with these options of `make_stepper`."""
        return run(self.model, self.start, self.duration, **options)

    def tiled(self, tiles: int) -> tuple[sapfc.SAPFC, sapfc.State]:
        """The model and the start, repeated `tiles` times along each side."""
        n, side = tiles * self.points, tiles * self.model.grid.lx
        grid = sapfc.Grid(nx=n, ny=n, lx=side, ly=side)
        model = sapfc.SAPFC(grid, self.model.material, height_mobility=self.height_mobility)
        return model, model.state(
            amplitudes=np.tile(self.start.amplitudes, (1, tiles, tiles)),
            height=np.tile(self.start.height, (tiles, tiles)),
        )

    def error(self, state: sapfc.State) -> float:
        """max|h − h_ref| / (max h_ref − min h_ref)."""
        reference = self.reference.height
        return float(np.abs(state.height - reference).max() / np.ptp(reference))


@functools.cache
def wrinkling_sheet() -> tuple[sapfc.SAPFC, sapfc.State]:
    """A dozen cores that have formed on a flat 256² sheet, each under a bump to start it off."""
    grid = sapfc.Grid(nx=256, ny=256, lx=768, ly=768)
    flat = sapfc.SAPFC(grid, sapfc.Material.triangular())
    cores = sapfc.defects.random_dislocations(grid, 12, seed=1, min_distance=15 * LATTICE_SPACING)
    formed, _ = run(flat, flat.crystal(dislocations=cores), 40, method="etdrk2", dt=0.5)
    height = sapfc.surfaces.bumps(grid, cores, height=5, width=20)
    model = flat.replace(height_mobility=2000)
    return model, model.state(amplitudes=formed.amplitudes, height=height)


def wrinkle(**options: Any) -> tuple[sapfc.State, int]:
    """That sheet after 400 time units, and the evaluations."""
    return run(*wrinkling_sheet(), 400, **options)


STIFF_DIPOLES = {
    "standard": StiffDipole(),
    "up and down": StiffDipole(signs=(1, -1)),
    "opposite Burgers vectors": StiffDipole(burgers=-1),
    "κ = 0.05": StiffDipole(kappa=0.05),
    "κ = 0.05 on 160² points": StiffDipole(kappa=0.05, points=160),
    "κ = 0.1": StiffDipole(kappa=0.1),
    "κ = 1": StiffDipole(kappa=1),
    "box of 60a": StiffDipole(box=60, points=128, separation=20),
    "M_h = 20": StiffDipole(height_mobility=20),
    "M_h = 1e5": StiffDipole(height_mobility=1e5),
}


BOTH = {"precision": "single", "derivatives": "stencil"}
ARITHMETICS = {"default": {}, "single": {"precision": "single"}, "both": BOTH}


def density_with_cores(name: str) -> tuple[sapfc.SPFC, sapfc.State, list[sapfc.Dislocation]]:
    """An sPFC sheet to relax, and its pins: one of `CORES`."""
    honeycomb, mobility = sapfc.Material.honeycomb(), float("buckled" in name)
    if "ring" in name:
        count, material = int(name.split()[-1]), sapfc.Material.triangular(kappa=0)
        a = sapfc.SPFC.stress_free_spacing(material)
        grid = sapfc.Grid.from_cells(26, 15, spacing=0.9, lattice_spacing=a)
        aspect, model = {2: 0.7, 3: 0.8, 5: 1.0}[count], sapfc.SPFC(grid, material)
        bump = sapfc.surfaces.gaussian_bump(grid, height=aspect * 4.1 * a, width=4.1 * a)
        cores = sapfc.defects.ring(grid, count, radius=4.1 * a)
        return model, model.crystal(height=bump, dislocations=cores), []
    if "dipole" in name:
        a = sapfc.SPFC.stress_free_spacing(honeycomb)
        grid = sapfc.Grid.from_cells(16, 10, spacing=0.9, lattice_spacing=a)
        model = sapfc.SPFC(grid, honeycomb, height_mobility=mobility)
        cores = sapfc.defects.dipole(grid, separation=(0, 8 * a))
        bumps = mobility * sapfc.surfaces.bumps(grid, cores, height=5, width=15)
        return model, model.crystal(dislocations=cores, height=bumps), cores
    pair = sapfc.grains.coincidence_bicrystal(
        sapfc.SPFC, honeycomb, angle=np.radians(21.79), width=218, height_mobility=mobility
    )
    bumps = sapfc.surfaces.bumps(pair.model.grid, pair.dislocations, height=3, width=10)
    return pair.model, dataclasses.replace(pair.state, height=bumps), []


CORES = ("ring of 2", "ring of 3", "ring of 5", "flat dipole", "buckled dipole", "buckled boundary")


def bubble(kind: str, points: int, side: float = 60) -> tuple[Any, sapfc.State]:
    """A volume of 0.0035 side³ under graphene, in a box of so many nanometres."""
    graphene = sapfc.units.preset("graphene")
    box, gap, energy = map(graphene.to_model, (f"{side} nm", "3.4 Å", "0.25 J/m^2"))
    grid, volume = sapfc.Grid(nx=points, ny=points, lx=box, ly=box), 0.0035 * box**3
    loads = [sapfc.loads.Adhesion(energy, gap), sapfc.loads.Pressure(volume=volume)]
    options = {"height_mobility": 1, "loads": loads, "units": graphene}
    options |= {"force": "variational"} if kind == "SAPFC" else {}
    model = getattr(sapfc, kind)(grid, graphene.material, **options)
    bump = sapfc.surfaces.gaussian_bump(grid, height=1, width=box / 7)
    return model, model.crystal(height=gap + bump * volume / (bump.mean() * box**2))
