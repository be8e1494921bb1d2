"""The steps from a measured matrix of heights to a smooth periodic field."""

import math

import numpy as np

from ..._checks import Reals

LEVELS = ("none", "mean", "plane", "parabola", "rows")
_COLUMNS_AT_ONCE = 64
# The background takes at least this share of the map, or of each row, and reaches this many of its
# standard deviations above the fit.
_LEAST_BACKGROUND, _BACKGROUND_DEVIATIONS = 0.3, 2.5
_MOST_REFITS = 30


def fill_holes(values: Reals) -> Reals:
    """Replace each NaN by the mean of its neighbours: a membrane stretched over the hole."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    def chain(n: int) -> sparse.sparray:
        difference = sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n)
        return difference.T @ difference

    holes = np.isnan(values).ravel()
    filled = np.nan_to_num(values).ravel()
    equations = sparse.kronsum(chain(values.shape[1]), chain(values.shape[0]), "csr")[holes]
    filled[holes] = spsolve(equations[:, holes], -(equations @ filled))
    return filled.reshape(values.shape)


def levelled(values: Reals, level: str) -> Reals:
    """The heights less their least-squares mean, plane or parabola, or less each row's own line."""
    if level == "none":
        return values
    if level == "rows":
        basis = _polynomials(values.shape[1], 1)
        return values - values @ basis @ basis.T
    degree = ("mean", "plane", "parabola").index(level)
    along_y, along_x = (_polynomials(n, degree) for n in values.shape)
    weights = along_y.T @ values @ along_x
    weights[np.indices(weights.shape).sum(axis=0) > degree] = 0
    return values - along_y @ weights @ along_x.T


def levelled_on_background(values: Reals, level: str) -> Reals:
    """As `levelled`, but fitted only to the points that do not stand out above the rest."""
    ny, nx = values.shape
    if level == "rows":
        basis = _polynomials(nx, 1)
    else:
        degree = ("mean", "plane", "parabola").index(level)
        along_y, along_x = _polynomials(ny, degree).T, _polynomials(nx, degree).T
        terms = [np.outer(p, q) for j, p in enumerate(along_y) for q in along_x[: degree + 1 - j]]
        basis = np.reshape(terms, (len(terms), -1)).T
    heights = values.reshape(-1, len(basis))
    # A step or a bump hardly moves the median slope, so that gives the first guess.
    rest = values
    for axis in {"mean": (), "rows": (1,)}.get(level, (0, 1)):
        n = values.shape[axis]
        lag = max(1, n // 8)
        rise = values.take(range(lag, n), axis) - values.take(range(n - lag), axis)
        slope = np.median(rise, axis=1 if level == "rows" else None, keepdims=True) / lag
        rest = rest - slope * np.indices(values.shape)[axis]
    first, ceiling = _refitted(heights, basis, rest.reshape(heights.shape), -math.inf)
    # On rough ground one row's fit can settle along a valley's flank, so start from all points too.
    second, _ = _refitted(heights, basis, np.zeros_like(heights), ceiling)
    misfit = [(np.minimum(rest, ceiling) ** 2).sum(axis=1) for rest in (first, second)]
    return np.where((misfit[0] <= misfit[1])[:, None], first, second).reshape(ny, nx)


def _refitted(heights: Reals, basis: Reals, rest: Reals, ceiling: float) -> tuple[Reals, float]:
    """Fit each row to its points whose `rest` is below `ceiling`, until both settle."""
    least = min(len(basis), max(math.ceil(_LEAST_BACKGROUND * len(basis)), basis.shape[1])) - 1
    background = np.zeros(heights.shape, bool)
    for _ in range(_MOST_REFITS):
        low = rest <= np.maximum(ceiling, np.partition(rest, least)[:, least, None])
        if np.array_equal(low, background):
            break
        background = low
        weighted = basis.T * background[:, None, :]
        weights = np.linalg.pinv(weighted @ basis) @ (weighted @ heights[..., None])
        rest = heights - weights[..., 0] @ basis.T
        # Features lie above the fit, so the points below it show the background's own roughness.
        below = -rest[rest < 0]
        ceiling = _BACKGROUND_DEVIATIONS * 1.483 * float(np.median(below)) if below.size else 0.0
    return rest, ceiling


def _polynomials(points: int, degree: int) -> Reals:
    """Orthonormal columns of rising degree."""
    return np.linalg.qr(np.vander(np.linspace(-1, 1, points), degree + 1, increasing=True))[0]


def middle(values: Reals, fractions: tuple[float, float]) -> Reals:
    """The central fractions of the width and of the height, to sub-pixel accuracy."""
    from scipy.interpolate import CubicSpline

    for axis, fraction in zip((1, 0), fractions, strict=True):
        if fraction < 1 - 1e-9:
            n = values.shape[axis]
            points = max(2, math.ceil(n * fraction - 1e-9))
            positions = n * ((1 - fraction) / 2 + fraction * np.arange(points) / points)
            values = CubicSpline(np.arange(n), values, axis=axis)(positions)
    return values


def blended(values: Reals, margin: float) -> Reals:
    """Fade opposite edges into each other over `margin` of each side, and leave the rest alone."""
    for _ in range(2):
        n = len(values)
        m = min(max(1, round(margin * n)), n // 2)
        # Point reflection continues the height and the slope past each edge.
        padded = np.pad(values, ((m, m), (0, 0)), mode="reflect", reflect_type="odd")
        t = (np.arange(2 * m)[:, None] + 0.5) / (2 * m)
        weight = t - np.sin(2 * np.pi * t) / (2 * np.pi)
        seam = weight * padded[: 2 * m] + (1 - weight) * padded[n:]
        values = np.concatenate([seam[m:], values[m : n - m], seam[:m]]).T
    return values


def mirrored(values: Reals) -> Reals:
    """The heights and their three mirror images."""
    return np.pad(values, [(0, n) for n in values.shape], mode="symmetric")


def smoothed(values: Reals, widths: tuple[float, float]) -> Reals:
    """Periodic convolution with a Gaussian whose widths are fractions of the width and height."""
    ny, nx = values.shape
    wx = 2 * np.pi * widths[0] * np.fft.rfftfreq(nx, 1 / nx)
    wy = 2 * np.pi * widths[1] * np.fft.fftfreq(ny, 1 / ny)[:, None]
    return np.fft.irfft2(np.fft.rfft2(values) * np.exp(-(wx**2 + wy**2) / 2), (ny, nx))


def resampled(values: Reals, nx: int, ny: int, rows: range) -> Reals:
    """Those `rows` of the Fourier interpolant on nx × ny points; finer waves are dropped."""
    from scipy.signal import resample

    if not rows:
        return np.empty((0, nx))
    # A few columns at a time, so that an MPI rank never holds the rows of the others.
    columns = [
        resample(values[:, i : i + _COLUMNS_AT_ONCE], ny, axis=0)[rows.start : rows.stop].copy()
        for i in range(0, values.shape[1], _COLUMNS_AT_ONCE)
    ]
    return np.ascontiguousarray(resample(np.hstack(columns), nx, axis=1))


def steepest_slope(values: Reals, lx: float, ly: float) -> float:
    """The largest |∇h| of a periodic field."""
    slopes = []
    for axis, length in ((1, lx), (0, ly)):
        n = values.shape[axis]
        w = np.expand_dims(2 * np.pi * np.fft.rfftfreq(n, length / n), 1 - axis)
        slopes.append(np.fft.irfft(1j * w * np.fft.rfft(values, axis=axis), n, axis=axis))
    return float(np.hypot(*slopes).max())
