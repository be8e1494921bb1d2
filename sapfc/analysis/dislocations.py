"""Dislocations, from the points round which the amplitudes' phases wind.

η_n winds −k_n·b/2π times round a core, so the shortest Burgers vectors are a vortex of one
amplitude together with an antivortex of another.
"""

import math

import numpy as np

from .. import _checks
from .._checks import Complexes, Reals
from .._engine.machine import Communicator
from ..dislocation import Dislocation
from ..lattice import LATTICE_SPACING, WAVE_VECTORS
from ..models import Model
from ..state import State
from . import inputs, periodic
from .halo import with_halo
from .inputs import Box

# Width of the window that demodulates a density. It passes under 2% of the other modes.
_WINDOW = 3.7
# A core has crystal round it: on most of this circle, more than this share of the bulk amplitude.
_CIRCLE_RADIUS = 1.5 * LATTICE_SPACING
_CIRCLE_POINTS = 16
_CIRCLE_SHARE = 0.75
_MOLTEN_BELOW = 0.2
# How far apart the two vortices of one core may lie.
_CORE_REACH = 4 * LATTICE_SPACING
# Cores of like sign closer than this are one, with a longer Burgers vector.
_SAME_CORE = 0.75 * LATTICE_SPACING


def find_dislocations(model: Model, state: State) -> list[Dislocation]:
    """The dislocations of a state, ordered by y and then x, placed to a fraction of a grid cell.

    Burgers vectors are those of the unstrained lattice, as `model.crystal` takes them. Molten
    regions are ignored. Under MPI this is collective, and every rank gets the whole list.
    """
    state = inputs.checked(model, state)
    grid, communicator = model.grid, Communicator(model.comm)
    amplitudes = _demodulate(model, state) if state.amplitudes is None else state.amplitudes
    width = math.ceil(_CIRCLE_RADIUS / grid.dy) + 2
    strength = with_halo(
        communicator, np.sqrt((np.abs(amplitudes) ** 2).mean(axis=0)), grid.ny, width
    )
    solid = strength > _MOLTEN_BELOW * abs(inputs.crystal_amplitude(model, state))
    angles = np.linspace(0, 2 * np.pi, _CIRCLE_POINTS, endpoint=False)

    found = []
    for n, amplitude in enumerate(amplitudes):
        column, row, sign = _vortices(with_halo(communicator, amplitude, grid.ny, 1)[1:])
        i = np.rint(column[:, None] + _CIRCLE_RADIUS / grid.dx * np.cos(angles)).astype(int)
        j = np.rint(row[:, None] + _CIRCLE_RADIUS / grid.dy * np.sin(angles)).astype(int)
        in_crystal = solid[j + width, i % grid.nx].mean(axis=1) >= _CIRCLE_SHARE
        x, y = column * grid.dx, (row + model.slab.rows.start) * grid.dy
        found.append(np.column_stack([x, y, np.full(len(x), n), sign])[in_crystal])
    vortices = np.concatenate(
        [part for parts in zip(*communicator.gather(found), strict=True) for part in parts]
    )
    return _cores(vortices, (grid.lx, grid.ly))


def dislocation_density(model: Model, state: State, *, width: float = LATTICE_SPACING) -> Reals:
    """Burgers vector per area of the plane, shape (2, ny, nx).

    Each core is spread as a Gaussian of standard deviation `width`, and integrates to its b.
    """
    inputs.require_serial(model)
    width = _checks.positive("width", width)
    cores, grid = find_dislocations(model, state), model.grid

    def profiles(centres: list[float], points: Reals, side: float) -> Reals:
        offsets = (points - np.array(centres)[:, None] + side / 2) % side - side / 2
        spread = min(max(width, side / len(points) / 4), 2 * side)
        images = math.ceil(6 * spread / side)
        values = np.zeros_like(offsets)
        for image in range(-images, images + 1):
            values += np.exp(-0.5 * ((offsets + image * side) / spread) ** 2)
        return values / (values.mean(axis=1, keepdims=True) * side)

    along_x = profiles([core.x for core in cores], grid.x, grid.lx)
    along_y = profiles([core.y for core in cores], grid.y, grid.ly)
    burgers = np.array([core.burgers for core in cores]).reshape(-1, 2)
    return np.stack([(along_y.T * component) @ along_x for component in burgers.T])


def _demodulate(model: Model, state: State) -> Complexes:
    """The amplitudes of a density, through a window in real space so that a halo is enough."""
    from scipy.ndimage import correlate1d

    assert state.density is not None
    grid, rows = model.grid, model.slab.rows
    across, down = _window(grid.dx), _window(grid.dy)
    width = len(down) // 2
    ripple = state.density - inputs.mean_density(model, state)
    ripple = with_halo(Communicator(model.comm), ripple, grid.ny, width)
    y = np.arange(rows.start - width, rows.stop + width) % grid.ny * grid.dy
    result = np.empty((3, len(rows), grid.nx), complex)
    for n, (kx, ky) in enumerate(model.wave_vectors(state.time)):
        slow = ripple * np.exp(-1j * ky * y)[:, None]
        slow = correlate1d(slow, down, axis=0)[width:-width]
        slow *= np.exp(-1j * kx * grid.x)
        result[n] = correlate1d(slow, across, axis=1, mode="wrap")
    return result


def _window(spacing: float) -> Reals:
    """Weights with no second moment: a plain Gaussian would move a core that is under strain."""
    reach = math.ceil(4.5 * _WINDOW / spacing)
    squared = (np.arange(-reach, reach + 1) * spacing / _WINDOW) ** 2
    weights = (3 - squared) * np.exp(-squared / 2)
    return weights / weights.sum()


def _vortices(field: Complexes) -> tuple[Reals, Reals, Reals]:
    """Fractional column, fractional row and sign of each zero between the rows of `field`."""
    phase = np.angle(field) / (2 * np.pi)
    # Each edge's jump is rounded once and shared by its two cells. A zero on an edge or on a grid
    # point therefore falls in exactly one of them.
    jump_x = np.rint(np.roll(phase, -1, axis=1) - phase).astype(np.int8)
    jump_y = np.rint(np.diff(phase, axis=0)).astype(np.int8)
    winding = jump_x[1:] - jump_x[:-1] + jump_y - np.roll(jump_y, -1, axis=1)
    j, i = np.nonzero(winding)
    j, i = (np.repeat(index, np.abs(winding[j, i])) for index in (j, i))
    right = (i + 1) % field.shape[1]
    s, t = _bilinear_zero(field[j, i], field[j, right], field[j + 1, i], field[j + 1, right])
    return i + s, j + t, np.sign(winding[j, i]).astype(float)


def _bilinear_zero(
    f00: Complexes, f10: Complexes, f01: Complexes, f11: Complexes
) -> tuple[Reals, Reals]:
    """Where in the unit square (a + bs) + t(c + ds), through the four corners, vanishes."""
    a, b, c, d = f00, f10 - f00, f01 - f00, f11 - f10 - f01 + f00
    # The two brackets must be parallel in the complex plane, which is a quadratic in s.
    square, linear = (b * d.conj()).imag, (a * d.conj() + b * c.conj()).imag
    constant = (a * c.conj()).imag
    root = np.sqrt(np.maximum(linear**2 - 4 * square * constant, 0))
    half = -(linear + np.copysign(root, linear)) / 2
    with np.errstate(all="ignore"):
        s = np.array([constant / half, half / square])
        t = -((a + b * s) / (c + d * s)).real
    s, t = (np.clip(np.nan_to_num(value, nan=0.5), 0, 1) for value in (s, t))
    best = np.abs(a + b * s + t * (c + d * s)).argmin(axis=0), np.arange(len(a))
    return s[best], t[best]


def _cores(vortices: Reals, box: Box) -> list[Dislocation]:
    """Join rows (x, y, amplitude, sign) into dislocations."""
    vortices = periodic.wrap(vortices, box)
    up, down = vortices[vortices[:, 3] > 0], vortices[vortices[:, 3] < 0]
    i, j = periodic.pair_up(
        up[:, :2],
        down[:, :2],
        reach=_CORE_REACH,
        box=box,
        allowed=lambda i, j: up[i, 2] != down[j, 2],
    )
    if not len(i):
        return []
    centres = up[i, :2] + periodic.nearest_image(down[j, :2] - up[i, :2], box) / 2
    # Σ k_n k_nᵀ is 3/2 times the identity, which inverts the windings −k_n·b/2π.
    burgers = (
        4 * np.pi / 3 * (WAVE_VECTORS[down[j, 2].astype(int)] - WAVE_VECTORS[up[i, 2].astype(int)])
    )
    centres, burgers = _merge(periodic.wrap(centres, box), burgers, box)
    order = np.lexsort(np.round(centres, 6).T)
    return [Dislocation(*centres[k], burgers=tuple(burgers[k] + 0.0)) for k in order]


def _merge(centres: Reals, burgers: Reals, box: Box) -> tuple[Reals, Reals]:
    """Add up the parts of cores whose Burgers vector is longer than the shortest."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    i, j = KDTree(centres, boxsize=box).query_pairs(_SAME_CORE, output_type="ndarray").T
    alike = (burgers[i] * burgers[j]).sum(axis=1) > 0
    links = coo_matrix((np.ones(alike.sum()), (i[alike], j[alike])), shape=(len(centres),) * 2)
    group = connected_components(links, directed=False)[1]
    _, leader, size = np.unique(group, return_index=True, return_counts=True)
    merged, total = centres[leader], np.zeros((len(leader), 2))
    offsets = periodic.nearest_image(centres - merged[group], box)
    np.add.at(merged, group, offsets / size[group, None])
    np.add.at(total, group, burgers)
    return periodic.wrap(merged, box), total
