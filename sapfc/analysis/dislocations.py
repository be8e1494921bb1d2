"""Dislocations, from the points round which the amplitudes' phases wind.

η_n winds −k_n·b/2π times round a core, so the shortest Burgers vectors are a vortex of one
amplitude together with an antivortex of another.
"""

import math
from dataclasses import replace

import numpy as np

from .. import _checks
from .._checks import Complexes, Reals
from .._engine.machine import Communicator
from ..defects.plasticity import lattice_vector
from ..dislocation import Dislocation
from ..lattice import LATTICE_SPACING, WAVE_VECTORS, turned
from ..models import Model, features
from ..state import State
from . import inputs, periodic
from .graphs import groups
from .inputs import Box
from .lattice_waves import SECTOR, correlate, local_angle, window_points

# Width of the window that demodulates a density. It passes under 2% of the other modes.
_WINDOW = 3.7
# A density is demodulated at angles this far apart. Each serves the cores within `_OVERLAP` of it.
_STEP, _OVERLAP = SECTOR / 4, math.radians(21)
# Two demodulations place one core at most this far apart.
_TWINS = 1.2 * LATTICE_SPACING
# The lattice's angle swings wildly in a core, so it is averaged over this width round it.
_SURROUNDINGS = 2 * LATTICE_SPACING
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
    """The dislocations of a state, placed to a fraction of a grid cell.

    Burgers vectors are those of the unstrained and unturned lattice, as `model.crystal` takes them.
    Molten regions are ignored. Under MPI this is collective, and every rank gets the whole list.

    Args:
        model: an sAPFC, an sPFC, a stack, or your own model with amplitudes. An elastic
            sheet has none.
        state: one of its states.

    Returns:
        The cores, ordered by their layer, y and then x.

    Examples:
        >>> model = sapfc.SAPFC(sapfc.Grid.from_cells(16, 9), sapfc.Material.triangular())
        >>> state = model.crystal(dislocations=sapfc.defects.dipole(model.grid, separation=(0, 50)))
        >>> [round(core.burgers[0], 2) for core in sapfc.find_dislocations(model, state)]
        [-7.26, 7.26]
    """
    has = features(model)
    if has.has_displacement:
        inputs.checked(model, state, any_model=True)
        return []
    if has.layers > 1:
        return [core for index in range(has.layers) for core in _in_layer(model, state, index)]
    state, box = (
        inputs.checked(model, state, any_model=has.has_amplitudes),
        inputs.as_box(model.grid),
    )
    if state.amplitudes is None:
        centres, burgers = _density_cores(model, state)
    elif not has.follows_material:
        centres, burgers = _gathered(_solid_vortices(model, state, state.amplitudes), model)
    else:
        centres, burgers = _cores(_solid_vortices(model, state, state.amplitudes), box)
    order = np.lexsort(np.round(centres, 6).T)
    return [Dislocation(*centres[k], burgers=tuple(burgers[k] + 0.0)) for k in order]


def known_cores(model: Model, state: State) -> list[Dislocation]:
    """The dislocations, or none in a model whose cores cannot be found."""
    has = features(model)
    return find_dislocations(model, state) if has.follows_material or has.has_amplitudes else []


def dislocation_density(model: Model, state: State, *, width: float = LATTICE_SPACING) -> Reals:
    """Burgers vector per area of the plane.

    Args:
        model: an sAPFC or an sPFC.
        state: one of its states.
        width: the standard deviation of the Gaussian that spreads each core, in the model's
            lengths.

    Returns:
        α, shape (2, ny, nx), per model length. Each core integrates to its b.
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


def _in_layer(model: Model, state: State, index: int) -> list[Dislocation]:
    sheet, own = inputs.layer_of(model, state, index)
    size = model.grid.lx / sheet.grid.lx
    return [
        replace(c, x=size * c.x, y=size * c.y, layer=index) for c in find_dislocations(sheet, own)
    ]


def _density_cores(model: Model, state: State) -> tuple[Reals, Reals]:
    """Each core as the demodulation nearest to the lattice's angle there shows it."""
    from scipy.spatial import KDTree

    grid, communicator = model.grid, Communicator(model.comm)
    box, angle = (grid.lx, grid.ly), local_angle(model, state, _SURROUNDINGS)

    def angle_at(points: Reals) -> Reals:
        i, j = (np.rint(points[:, :2] / (grid.dx, grid.dy)).astype(int) % (grid.nx, grid.ny)).T
        rows, values = model.slab.rows, np.zeros(len(points))
        mine = (j >= rows.start) & (j < rows.stop)
        values[mine] = angle[j[mine] - rows.start, i[mine]]
        return communicator.sum(values)

    def apart(angles: Reals, turn: float) -> Reals:
        return np.abs((angles - turn + SECTOR / 2) % SECTOR - SECTOR / 2)

    found = []  # rows (x, y, bx, by, turn, its distance from the lattice's angle)
    for turn in _STEP * np.arange(-1, 3):
        if communicator.max(np.count_nonzero(apart(angle, turn) <= _STEP / 2)):
            vortices = _solid_vortices(model, state, demodulate(model, state, turn))
            centres, burgers = _cores(vortices[apart(angle_at(vortices), turn) < _OVERLAP], box)
            angles = angle_at(centres)
            # The same lattice, counted from another of its rows.
            b = burgers @ (1, 1j) * np.exp(-1j * SECTOR * np.rint((angles - turn) / SECTOR))
            turns = np.full(len(b), turn)
            found.append(np.column_stack([centres, b.real, b.imag, turns, apart(angles, turn)]))
    cores = np.concatenate(found)
    cores = cores[np.argsort(cores[:, 5], kind="stable")]
    twins = KDTree(cores[:, :2], boxsize=box).query_pairs(_TWINS, output_type="ndarray")
    cores = np.delete(cores, twins[cores[twins[:, 0], 4] != cores[twins[:, 1], 4], 1], axis=0)
    return cores[:, :2], np.where(np.abs(cores[:, 2:4]) < 1e-9, 0.0, cores[:, 2:4])


def demodulate(model: Model, state: State, turn: float) -> Complexes:
    """The amplitudes of a turned lattice, through a window in real space: a halo is enough."""
    assert state.density is not None
    grid, slab = model.grid, model.slab
    ripple = state.density - inputs.mean_density(model, state)
    result = np.empty((3, *slab.shape), complex)
    steps = 2 * np.pi / np.array([grid.lx, grid.ly])
    for n, k in enumerate(turned(WAVE_VECTORS, turn)):
        across, down = _window(grid.dx, k[0]), _window(grid.dy, k[1])
        wave = correlate(Communicator(model.comm), grid, ripple, across, down)
        kx, ky = np.rint(k / steps) * steps
        result[n] = wave * np.exp(-1j * kx * slab.x) * np.exp(-1j * ky * slab.y[:, None])
    return result


def _window(spacing: float, wave_number: float) -> Complexes:
    """Weights with no second moment: a plain Gaussian would move a core that is under strain."""
    distances = window_points(spacing, _WINDOW)
    squared = (distances / _WINDOW) ** 2
    weights = (3 - squared) * np.exp(-squared / 2)
    return weights / weights.sum() * np.exp(1j * wave_number * distances)


def _solid_vortices(model: Model, state: State, amplitudes: Complexes) -> Reals:
    """Rows (x, y, amplitude, sign) of the vortices that have crystal round them. Collective."""
    grid, communicator = model.grid, Communicator(model.comm)
    width = math.ceil(_CIRCLE_RADIUS / grid.dy) + 2
    strength = communicator.with_halo(
        np.sqrt((np.abs(amplitudes) ** 2).mean(axis=0)), grid.ny, width
    )
    solid = strength > _MOLTEN_BELOW * abs(inputs.crystal_amplitude(model, state))
    angles = np.linspace(0, 2 * np.pi, _CIRCLE_POINTS, endpoint=False)

    found = []
    for n, amplitude in enumerate(amplitudes):
        column, row, sign = _vortices(communicator.with_halo(amplitude, grid.ny, 1)[1:])
        i = np.rint(column[:, None] + _CIRCLE_RADIUS / grid.dx * np.cos(angles)).astype(int)
        j = np.rint(row[:, None] + _CIRCLE_RADIUS / grid.dy * np.sin(angles)).astype(int)
        in_crystal = solid[j + width, i % grid.nx].mean(axis=1) >= _CIRCLE_SHARE
        x, y = column * grid.dx, (row + model.slab.rows.start) * grid.dy
        found.append(np.column_stack([x, y, np.full(len(x), n), sign])[in_crystal])
    return np.concatenate(
        [part for parts in zip(*communicator.gather(found), strict=True) for part in parts]
    )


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


def _cores(vortices: Reals, box: Box) -> tuple[Reals, Reals]:
    """Join rows (x, y, amplitude, sign) into centres and Burgers vectors."""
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
        return np.empty((0, 2)), np.empty((0, 2))
    centres = up[i, :2] + periodic.nearest_image(down[j, :2] - up[i, :2], box) / 2
    # Σ k_n k_nᵀ is 3/2 times the identity, which inverts the windings −k_n·b/2π.
    burgers = (
        4 * np.pi / 3 * (WAVE_VECTORS[down[j, 2].astype(int)] - WAVE_VECTORS[up[i, 2].astype(int)])
    )
    return _merge(periodic.wrap(centres, box), burgers, box)


def _gathered(vortices: Reals, model: Model) -> tuple[Reals, Reals]:
    """The cores of any lattice. Each is a cluster of vortices, whose windings give its b."""
    lattice, box = model.lattice, inputs.as_box(model.grid)
    turns = np.eye(len(lattice.wave_vectors))[vortices[:, 2].astype(int)] * vortices[:, 3:]
    centres, turns = _merge(periodic.wrap(vortices[:, :2], box), turns, box, lattice.spacing, -2)
    # The windings of the first two waves decide a lattice vector.
    turns = turns[:, :2] @ (lattice.wave_vectors @ np.linalg.inv(lattice.wave_vectors[:2])).T
    return centres[turns.any(axis=1)], lattice_vector(turns[turns.any(axis=1)], lattice).round(12)


def _merge(
    centres: Reals, charges: Reals, box: Box, reach: float = _SAME_CORE, likeness: float = 0
) -> tuple[Reals, Reals]:
    """Add up the charges of cores within `reach`, if their product is above `likeness`."""
    from scipy.spatial import KDTree

    i, j = KDTree(centres, boxsize=box).query_pairs(reach, output_type="ndarray").T
    alike = (charges[i] * charges[j]).sum(axis=1) > likeness
    group = groups(i[alike], j[alike], len(centres))
    _, leader, size = np.unique(group, return_index=True, return_counts=True)
    merged, total = centres[leader], np.zeros((len(leader), charges.shape[1]))
    offsets = periodic.nearest_image(centres - merged[group], box)
    np.add.at(merged, group, offsets / size[group, None])
    np.add.at(total, group, charges)
    return periodic.wrap(merged, box), total
