"""An atomistic sheet, from an array or from ASE, as an sPFC state on its own surface."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._checks import Reals
from ..._engine.machine import require_memory
from ...analysis import inputs, periodic
from ...analysis.deformation import wave_numbers
from ...analysis.inputs import Box
from ...analysis.network import nearest_neighbours
from ...analysis.spline import Spline
from ...errors import InputError
from ...grid import Grid, fast_size
from ...lattice import LATTICE_SPACING
from ...material import Material
from ...models import SPFC
from ...state import State

# Wide enough to leave little in the higher harmonics, narrow enough not to pull on a neighbour.
_PEAK_WIDTH = 1.4
_MOST_REPEATS = 12


def from_atoms(
    atoms: Any,
    material: Material,
    *,
    box: ArrayLike | None = None,
    bond_length: float | None = None,
    spacing: float = 0.8,
    mean_density: float = 0.0,
    **options: Any,
) -> tuple[SPFC, State]:
    """An sPFC model and a state with a peak of density on each atom and a surface through them.

    Lengths are scaled so that a bond becomes the model's: multiply by `model.grid.lx / lx`.

    Args:
        atoms: an `ase.Atoms`, or rows (x, y, z) in any unit, of one layer that spans the box.
        material: a triangular or honeycomb one, as the atoms are.
        box: the periodic sides (lx, ly). By default ASE's cell, which is turned so that its first
            vector lies along x, and repeated until it is rectangular.
        bond_length: the unstrained distance between neighbours; by default their median one.
        spacing: the largest distance between grid points, in the model's lengths.
        options: keywords of `SPFC`, such as `height_mobility`.
    """
    phi = _checks.instance("material", material, Material).amplitude_at(mean_density)
    if _checks.positive("spacing", spacing) > math.pi / 3:
        raise InputError(f"spacing is {spacing:g}, too coarse for atoms; give at most π/3 = 1.047.")
    if options.get("comm") is not None:
        raise InputError("from_atoms builds whole fields; call it in one process, without comm.")
    points, sides = _points_and_box(atoms, box)
    bond = _bond_length(points, sides, honeycomb=phi < 0)
    if bond_length is not None:
        given = _checks.positive("bond_length", bond_length)
        if not 0.7 < given / bond < 1.4:
            raise InputError(
                f"bond_length is {given:g}, but neighbours are {bond:.4g} apart; give it in the "
                "unit of the positions, or leave it out."
            )
        bond = given
    scale = (
        SPFC.stress_free_spacing(material, mean_density) / (math.sqrt(3) if phi < 0 else 1) / bond
    )
    lx, ly = scale * sides[0], scale * sides[1]
    grid = Grid(nx=fast_size(lx / spacing), ny=fast_size(ly / spacing), lx=lx, ly=ly)
    require_memory(120 * grid.nx * grid.ny, f"A grid of {grid.nx} × {grid.ny} points")
    model = SPFC(grid, material, **options)

    points = periodic.wrap(scale * points, (lx, ly))
    height = _surface_through(grid, points)
    density = _peaks(grid, points, height)
    # A lattice of Gaussians has first harmonics of this size; a honeycomb's two add up to one.
    harmonic = 2 * math.pi * _PEAK_WIDTH**2 * math.exp(-(_PEAK_WIDTH**2) / 2)
    harmonic /= LATTICE_SPACING**2 * math.sqrt(3) / 2
    density = abs(phi) / harmonic * (density - density.mean()) + mean_density
    return model, model.state(density=density, height=height)


def _points_and_box(atoms: Any, box: Any) -> tuple[Reals, Box]:
    if not hasattr(atoms, "get_positions"):
        if isinstance(atoms, str) or hasattr(atoms, "__fspath__"):
            raise InputError(f"atoms is the path {str(atoms)!r}; read it first, with ase.io.read.")
        if box is None:
            raise InputError("Positions need their periodic box; give box=(lx, ly).")
        return inputs.as_points(atoms, minimum=1), inputs.as_box(box)
    points = inputs.as_points(atoms.get_positions(), minimum=1)
    first, second, third = _checks.array("The cell", atoms.get_cell(), (3, 3))
    if atoms.get_pbc()[2] and third[2]:
        # A sheet that straddles the top of its cell is cut open at the widest gap.
        layers = points[:, 2] / third[2]
        levels = np.sort(layers % 1)
        gaps = np.diff(levels, append=levels[0] + 1)
        cut = levels[gaps.argmax()] + gaps.max() / 2
        turns = np.floor(layers - cut)
        points -= np.outer(turns - np.rint(np.median(turns)), third)
    if box is not None:
        return points, inputs.as_box(box)
    area = abs(np.cross(first, second)[2])
    if not area or max(abs(first[2]), abs(second[2])) > 1e-6 * math.sqrt(area):
        raise InputError(
            f"The cell's first two vectors, {first.tolist()} and {second.tolist()}, do not span "
            "the x-y plane; turn the sheet into it and set the cell, or give box=(lx, ly)."
        )
    lx = math.hypot(*first[:2])
    cos, sin = first[:2] / lx
    turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    points, second = points @ turn, second @ turn
    skew = Fraction(second[0] / lx).limit_denominator(_MOST_REPEATS)
    if abs(skew - second[0] / lx) > 1e-4:
        raise InputError(
            f"The cell is sheared by {second[0] / lx:.5g} of its width, and no {_MOST_REPEATS} "
            "copies of it make a rectangle; give a rectangular cell."
        )
    copies = [points + copy * second for copy in range(skew.denominator)]
    return np.concatenate(copies), (lx, skew.denominator * abs(float(second[1])))


def _bond_length(points: Reals, box: Box, *, honeycomb: bool) -> float:
    """The median distance between neighbours, once the atoms are known to suit the material."""
    distances = nearest_neighbours(points, box, 6)[0]
    bond = float(np.median(distances[:, :3]))
    from_above = nearest_neighbours(points * (1, 1, 0) + _apart(points, bond), box, 1)[0]
    crowded = int((from_above < 0.25 * bond).sum())
    if crowded:
        raise InputError(
            f"Seen from above, {crowded} atoms lie on top of others; give a single layer that is "
            "a height over the x-y plane, with each atom listed once."
        )
    looks_honeycomb = np.median(distances[:, 4]) > 1.45 * bond
    if looks_honeycomb != honeycomb:
        kind = "honeycomb" if looks_honeycomb else "triangular"
        raise InputError(
            f"The atoms form a {kind} lattice but the material does not; use Material.{kind}()."
        )
    bond = bond if honeycomb else float(np.median(distances))
    cover = len(points) * bond**2 * math.sqrt(3) * (0.75 if honeycomb else 0.5) / (box[0] * box[1])
    if cover < 0.25:
        raise InputError(
            f"The atoms cover only {cover:.1%} of the box {box[0]:g} × {box[1]:g}; give the box "
            "in the unit of the positions, and without vacuum in the plane."
        )
    return bond


def _apart(points: Reals, bond: float) -> Reals:
    """Heights squeezed to almost nothing, so that stacked atoms are close but still distinct."""
    return points * (0, 0, 1e-2 * bond / max(float(np.ptp(points[:, 2])), bond))


def _surface_through(grid: Grid, points: Reals) -> Reals:
    """A periodic height: the smoothed linear interpolant, corrected by that of its misses."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import Delaunay

    height = np.full(grid.shape, np.median(points[:, 2]))
    if not np.ptp(points[:, 2]):
        return height
    box = grid.lx, grid.ly
    # A wide margin keeps a hole on the edge from being open to one side.
    margin = max(3 * LATTICE_SPACING, 0.15 * max(box))
    cloud, original, _ = periodic.with_ghosts(points, box, margin)
    mesh = Delaunay(cloud[:, :2])
    blur = np.exp(-0.5 * (0.22 * LATTICE_SPACING * np.hypot(*wave_numbers(grid))) ** 2)
    for _ in range(5):
        miss = points[:, 2] - Spline(grid, height).at(points[:, 0], points[:, 1])
        linear = LinearNDInterpolator(mesh, miss[original], fill_value=0.0)(*grid.mesh())
        height += np.fft.ifft2(np.fft.fft2(linear) * blur).real
    return height


def _peaks(grid: Grid, points: Reals, height: Reals) -> Reals:
    """A Gaussian on each atom, round in the surface's own metric."""
    # The tails of its neighbours pull a peak aside, so its Gaussian starts from the other side.
    distances, _, vectors = nearest_neighbours(points, (grid.lx, grid.ly), 3)
    pull = np.exp(-(distances**2) / (2 * _PEAK_WIDTH**2))
    points = points - (pull[..., None] * vectors).sum(axis=1)
    base = Spline(grid, height).at(points[:, 0], points[:, 1])
    column, row = np.rint(points[:, :2] / (grid.dx, grid.dy)).astype(int).T
    reach = 5.5 * _PEAK_WIDTH
    across = np.arange(-math.ceil(reach / grid.dx), math.ceil(reach / grid.dx) + 1)
    i = column[:, None] + across
    dx = i * grid.dx - points[:, :1]
    i %= grid.nx
    result = np.zeros(grid.shape)
    for offset in range(-math.ceil(reach / grid.dy), math.ceil(reach / grid.dy) + 1):
        j = row[:, None] + offset
        dy = j * grid.dy - points[:, 1:2]
        j %= grid.ny
        squared = dx**2 + dy**2 + (height[j, i] - base[:, None]) ** 2
        np.add.at(result, (j, i), np.exp(-squared / (2 * _PEAK_WIDTH**2)))
    return result
