"""The peaks of the density, which the sAPFC's amplitudes are first turned back into."""

import math

import numpy as np

from .._checks import Reals
from .._engine.machine import require_memory
from ..lattice import LATTICE_SPACING
from ..models import Model, features
from ..state import State
from . import inputs
from .elastic_sites import displaced_sites
from .graphs import groups
from .inputs import Region
from .spline import Spline

# Samples this far apart resolve the third harmonic.
_SAMPLE_SPACING = 1.0
# A peak rises above the mean by this share of |φ|; those of the bulk reach 3 or 6.
_LOWEST_PEAK = 0.3
_PARTED = 0.6 * LATTICE_SPACING
_PATCH = np.arange(-3, 4)
_PATCH_TO_POLYNOMIAL = np.linalg.inv(np.vander(_PATCH, increasing=True))
_SAMPLES_PER_BAND = 2**19
# Rounding must not decide on which side of the box an atom on its edge falls.
_EDGE = 1.37e-6


class Ripple:
    """The density less its mean, anywhere in the plane.

    The amplitudes repeat from box to box but their waves need not, so neither need this.
    """

    def __init__(self, model: Model, state: State) -> None:
        grid = model.grid
        self._wave_vectors = model.wave_vectors(state.time)
        self._amplitudes, self._density = [], None
        if state.amplitudes is not None:
            self._amplitudes = [Spline(grid, amplitude) for amplitude in state.amplitudes]
        elif state.density is not None:
            self._density = Spline(grid, state.density - state.density.mean())
        own = self._density is not None and max(grid.dx, grid.dy) <= 1.05 * _SAMPLE_SPACING
        self.dx = grid.dx if own else grid.lx / math.ceil(grid.lx / _SAMPLE_SPACING)
        self.dy = grid.dy if own else grid.ly / math.ceil(grid.ly / _SAMPLE_SPACING)

    def on(self, x: Reals, y: Reals) -> Reals:
        """The values at every x of every y."""
        if self._density is not None:
            return self._density.on(x, y)
        result = np.zeros((len(y), len(x)))
        for (kx, ky), amplitude in zip(self._wave_vectors, self._amplitudes, strict=True):
            wave = amplitude.on(x, y)
            wave *= np.exp(1j * kx * x)
            wave *= 2 * np.exp(1j * ky * y)[:, None]
            result += wave.real
        return result


def lattice_points(model: Model, state: State, *, region: Region | None = None) -> Reals:
    """The triangular lattice: the atoms, or the centres of a honeycomb's rings.

    Args:
        model: an `SAPFC`, an `SPFC` or an `ElasticSheet`, in one process.
        state: a state of that model.
        region: the rectangle (x0, x1, y0, y1) to search, in the model's lengths, which may reach
            over the edge of the box. By default the box.

    Returns:
        Rows (x, y, h) in the model's lengths, shape (N, 3).
    """
    return lattice_in(
        model, inputs.whole(model, state, elastic=True), inputs.as_region(model.grid, region)
    )


def lattice_in(model: Model, state: State, region: Region) -> Reals:
    """The lattice points of a checked state."""
    from scipy.spatial import KDTree

    if features(model).has_displacement:
        return cropped(displaced_sites(model, state, region, np.zeros((1, 2))), region)
    sign = np.sign(inputs.crystal_amplitude(model, state))
    points = peaks(model, state, widened(region, LATTICE_SPACING), sign=sign)
    # Where a row ends, one peak is about to become two. It counts as one until they have parted.
    one, other = KDTree(points).query_pairs(_PARTED, output_type="ndarray").T
    if len(one):
        group = groups(one, other, len(points))
        x, y = (np.bincount(group, points[:, axis]) / np.bincount(group) for axis in (0, 1))
        points = np.column_stack([x, y, Spline(model.grid, state.height).at(x, y)])
    return cropped(points, region)


def widened(region: Region, margin: float) -> Region:
    """The rectangle with a margin all round."""
    x0, x1, y0, y1 = region
    return x0 - margin, x1 + margin, y0 - margin, y1 + margin


def cropped(points: Reals, region: Region) -> Reals:
    """The points in the half-open rectangle."""
    return np.maximum(points[inside(points, region)], (region[0], region[2], -np.inf))


def inside(points: Reals, region: Region) -> np.ndarray:
    """Which points lie in the half-open rectangle."""
    x0, x1, y0, y1 = region
    x, y = points[:, 0] + _EDGE, points[:, 1] + _EDGE
    return (x >= x0) & (x < x1) & (y >= y0) & (y < y1)


def peaks(model: Model, state: State, region: Region, *, sign: float) -> Reals:
    """The maxima (`sign` 1) or minima (−1) of a checked state's density."""
    from scipy.spatial import KDTree

    x0, x1, y0, y1 = region
    require_memory(int(10 * (x1 - x0) * (y1 - y0)), "The atoms of this region")
    ripple = Ripple(model, state)
    floor = _LOWEST_PEAK * abs(inputs.crystal_amplitude(model, state))
    rim, spare = _PATCH[-1], 3
    first, last = math.floor(x0 / ripple.dx) - spare, math.ceil(x1 / ripple.dx) + spare
    x = np.arange(first - rim, last + rim) * ripple.dx
    bottom, top = math.floor(y0 / ripple.dy) - spare, math.ceil(y1 / ripple.dy) + spare
    band = max(16, _SAMPLES_PER_BAND // len(x))
    found = []
    for start in range(bottom, top, band):
        y = np.arange(start - rim, min(start + band, top) + rim) * ripple.dy
        column, row = _summits(sign * ripple.on(x, y), floor)
        found.append(np.column_stack([x[0] + column * ripple.dx, y[0] + row * ripple.dy]))
    points = np.concatenate(found)
    # Two samples on one ridge can climb to the same summit.
    twins = KDTree(points).query_pairs(_SAMPLE_SPACING, output_type="ndarray")
    points = np.delete(points, twins[:, 1], axis=0)
    return cropped(
        np.column_stack([points, Spline(model.grid, state.height).at(*points.T)]), region
    )


def _summits(values: Reals, floor: float) -> tuple[Reals, Reals]:
    """Fractional column and row of the maxima above `floor`, away from the rim of `values`."""
    rim, (ny, nx) = _PATCH[-1], values.shape

    def shifted(dj: int, di: int) -> Reals:
        return values[rim + dj : ny - rim + dj, rim + di : nx - rim + di]

    centre = shifted(0, 0)
    highest = centre > floor
    for dj, di in ((0, 1), (1, -1), (1, 0), (1, 1)):
        highest &= (centre > shifted(dj, di)) & (centre >= shifted(-dj, -di))
    j, i = (index + rim for index in np.nonzero(highest))
    patches = values[j[:, None, None] + _PATCH[:, None], i[:, None, None] + _PATCH]
    # The floor of a hole is level but for rounding, and has no summits.
    steep = np.ptp(patches, axis=(1, 2)) > floor
    j, i, patches = j[steep], i[steep], patches[steep]
    polynomials = _PATCH_TO_POLYNOMIAL @ patches @ _PATCH_TO_POLYNOMIAL.T

    s, t = np.zeros(len(i)), np.zeros(len(i))
    for _ in range(6):
        # d[:, m, n] is the m-th derivative along y of the n-th along x.
        d = _powers(t) @ polynomials @ _powers(s).transpose(0, 2, 1)
        fx, fy, fxx, fxy, fyy = d[:, 0, 1], d[:, 1, 0], d[:, 0, 2], d[:, 1, 1], d[:, 2, 0]
        determinant = fxx * fyy - fxy**2
        determinant[(determinant <= 0) | (fxx >= 0)] = np.inf
        s = np.clip(s - np.clip((fyy * fx - fxy * fy) / determinant, -0.7, 0.7), -2, 2)
        t = np.clip(t - np.clip((fxx * fy - fxy * fx) / determinant, -0.7, 0.7), -2, 2)
    return i + s, j + t


def _powers(values: Reals) -> Reals:
    """1, v, v², … and their first two derivatives, shape (N, 3, terms)."""
    degree = np.arange(len(_PATCH))
    result = np.zeros((len(values), 3, len(degree)))
    result[:, 0] = np.vander(values, len(degree), increasing=True)
    result[:, 1, 1:] = result[:, 0, :-1] * degree[1:]
    result[:, 2, 1:] = result[:, 1, :-1] * degree[1:]
    return result
