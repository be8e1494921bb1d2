"""An atomistic sheet, from an array or from ASE, as an sPFC state on its own surface."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._checks import Reals
from ..._engine.machine import require_memory
from ...analysis import inputs, periodic, sites
from ...analysis.network import nearest_neighbours
from ...analysis.spline import Spline
from ...errors import InputError, warn
from ...grid import Grid, fast_size
from ...lattice import LATTICE_SPACING
from ...material import Material
from ...models import SPFC
from ...state import State
from .cell import Sheet, laid_flat
from .dichalcogenide import as_honeycomb
from .interpolation import field_through
from .layer import single_layer

# Wide enough to leave little in the higher harmonics, narrow enough not to pull on a neighbour.
_PEAK_WIDTH = 1.4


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

    The sheet is turned into the x-y plane and joined where it was wrapped round its cell, and
    terminating atoms are left out. Lengths are scaled so that a bond becomes that of the sPFC's
    stress-free lattice. A warning says if the state does not hold as many atoms as were given.
    A dichalcogenide becomes a honeycomb, in which each pair of chalcogens is one site.

    Args:
        atoms: an `ase.Atoms`, or rows (x, y, z) in any unit, of one layer that spans the box.
        material: a triangular or honeycomb one, as the atoms are.
        box: the periodic sides (lx, ly), in the unit of the positions, along the two axes of the
            sheet's plane. By default ASE's cell, which is repeated until it is rectangular.
        bond_length: the unstrained distance between neighbours, in the unit of the positions; by
            default their median one.
        spacing: the largest distance between grid points, in the model's lengths.
        mean_density: the mean ψ̄ of the density, a pure number.
        **options: keywords of `SPFC`, such as `height_mobility`.

    Returns:
        The model, and its state at time zero.

    Examples:
        >>> cell = np.array([(0, 1.42), (0, 2.84), (1.23, 0.71), (1.23, 3.55)])  # in Å
        >>> model, state = sapfc.io.from_atoms(cell, sapfc.Material.honeycomb(), box=(2.46, 4.26))
        >>> len(sapfc.analysis.atoms(model, state))
        4
    """
    phi = _checks.instance("material", material, Material).amplitude_at(mean_density)
    if _checks.positive("spacing", spacing) > math.pi / 3:
        raise InputError(f"spacing is {spacing:g}, too coarse for atoms; give at most π/3 = 1.047.")
    if options.get("comm") is not None:
        raise InputError("from_atoms builds whole fields; call it in one process, without comm.")
    sites = as_honeycomb(laid_flat(atoms, box))
    sheet, bond = single_layer(sites.sheet, honeycomb=phi < 0)
    if bond_length is not None:
        given, found = _checks.positive("bond_length", bond_length), sites.bond or bond
        if not 0.7 < given / found < 1.4:
            raise InputError(
                f"bond_length is {given:g}, but neighbours are {found:.4g} apart; give it in the "
                "unit of the positions, or leave it out."
            )
        bond *= given / found
    scale = (
        SPFC.stress_free_spacing(material, mean_density) / (math.sqrt(3) if phi < 0 else 1) / bond
    )
    lx, ly = scale * sheet.box[0], scale * sheet.box[1]
    grid = Grid(nx=fast_size(lx / spacing), ny=fast_size(ly / spacing), lx=lx, ly=ly)
    require_memory(120 * grid.nx * grid.ny, f"A grid of {grid.nx} × {grid.ny} points")
    model = SPFC(grid, material, **options)

    points = periodic.wrap(scale * sheet.points, (lx, ly))
    height = field_through(grid, points, points[:, 2], blur=0.22 * LATTICE_SPACING)
    density = _peaks(grid, points, height)
    # A lattice of Gaussians has first harmonics of this size; a honeycomb's two add up to one.
    harmonic = 2 * math.pi * _PEAK_WIDTH**2 * math.exp(-(_PEAK_WIDTH**2) / 2)
    harmonic /= LATTICE_SPACING**2 * math.sqrt(3) / 2
    density = abs(phi) / harmonic * (density - density.mean()) + mean_density
    state = model.state(density=density, height=height)
    _count_back(model, state, points, sheet)
    return model, state


def _count_back(model: SPFC, state: State, points: Reals, sheet: Sheet) -> None:
    """Warn unless the state holds as many atoms as `points`, the sheet's in the model's lengths."""
    from scipy.spatial import KDTree

    box = inputs.as_box(model.grid)
    found = periodic.wrap(sites.atoms(model, state), box)
    if len(found) == len(points):
        return
    # Where an atom is lost or added, the two sets are farthest from each other.
    if len(found) > len(points):
        distance, nearest = KDTree(points[:, :2], boxsize=box).query(found[:, :2])
    else:
        distance, _ = KDTree(found[:, :2], boxsize=box).query(points[:, :2])
        nearest = np.arange(len(points))
    worst = nearest[np.argsort(-distance)[: abs(len(found) - len(points))]]
    warn(
        f"The state holds {len(found)} atoms, not the {len(points)} that it was built from. They "
        f"differ near {sheet.name(worst)}; look there for a steep slope, a hole or crowded atoms."
    )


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
