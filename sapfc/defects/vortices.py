"""The phases of many vortices in a periodic box: those of products of Jacobi's θ₁.

Taking every core to every point would cost their product. But on a tile the phase of the cores far
from it is smooth, and a few Chebyshev nodes hold it. So the box is halved again and again, each
half inherits that phase and adds the cores that have become far, and only the near ones are left
for the points. Positions are fractions of the box.
"""

import numpy as np
from numpy.polynomial import chebyshev

from .._checks import Complexes, Reals
from ..grid import Grid

# With the long side of the box as θ₁'s quasi-period, further terms are below 1e-16.
_THETA_TERMS = np.arange(-4, 4) + 0.5
# Few enough factors of θ₁ that their product stays in range.
_FACTORS_PER_NORMALISATION = 16
_POINTS_PER_BLOCK = 2**15
_CORES_PER_BLOCK = 128
# These nodes give the phase of a core this many long sides from a tile to about 1e-12.
_NODES, _FAR = chebyshev.chebpts2(20), 0.75
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
# A tile with no more cores near it, or no more points, is not worth halving.
_FEW_CORES, _FEW_POINTS = 96, 2**14


def vortex_factors(slab: Grid, cores: Reals, turns: Reals) -> Complexes:
    """Π (θ₁/|θ₁|)^turns over the cores, for each column of `turns`, on the rows of `slab`."""
    factors = np.ones((turns.shape[1], *slab.shape), complex)
    kinds, kind_of = np.unique(turns.astype(int), axis=0, return_inverse=True)
    kind_of = kind_of.ravel()
    points, box = np.array([slab.nx, slab.ny]), np.array([slab.lx, slab.ly])
    rows, aspect = slab.rows, slab.ly / slab.lx

    # Tiles divide the whole grid, not the slab, so that any number of ranks gives one result.
    def fill(low: np.ndarray, high: np.ndarray, near: np.ndarray, far: Reals | None) -> None:
        """`far` holds the phases, on the tile's nodes, of the cores not indexed by `near`."""
        first, last = max(low[1], rows.start), min(high[1], rows.stop)
        if first >= last:
            return
        if len(near) <= _FEW_CORES or (high - low).prod() <= _FEW_POINTS:
            i, j = np.arange(low[0], high[0]), np.arange(first, last)
            tile = factors[:, first - rows.start : last - rows.start, low[0] : high[0]]
            if far is not None:
                tile[...] = np.exp(1j * _interpolate(far, low, high, i, j))
            for kind in np.unique(kind_of[near]):
                alike = cores[near[kind_of[near] == kind]]
                product = _product(i / slab.nx, j / slab.ny, alike, aspect)
                for factor, turn in zip(tile, kinds[kind], strict=True):
                    for _ in range(abs(turn)):
                        factor *= product if turn > 0 else product.conj()
            return
        axis = np.argmax((high - low > 1) * (high - low) / points * box)
        cut = np.arange(2) == axis
        middle = (low + high) // 2
        for start, end in ((low, np.where(cut, middle, high)), (np.where(cut, middle, low), high)):
            centre, size = (start + end) / 2, end - start
            i, j = centre[:, None] + size[:, None] / 2 * _NODES
            gaps = (
                np.abs((cores[near] - centre / points + 0.5) % 1 - 0.5) - size / points / 2
            ) * box
            distant = np.hypot(*gaps.clip(0).T) > _FAR * (size / points * box).max()
            new = near[distant]
            phase = _phases(i / slab.nx, j / slab.ny, cores[new], turns[new], aspect)
            if far is not None:
                phase += _interpolate(far, low, high, i, j)
            fill(start, end, near[~distant], phase)

    fill(np.zeros(2, int), points, np.arange(len(cores)), None)
    return factors


def _interpolate(values: Reals, low: np.ndarray, high: np.ndarray, i: Reals, j: Reals) -> Reals:
    """From a tile's nodes to the columns `i` and rows `j`."""
    along_x, along_y = (
        chebyshev.chebvander(2 * (index - start) / (end - start) - 1, len(_NODES) - 1) @ _TO_SERIES
        for index, start, end in zip((i, j), low, high, strict=True)
    )
    return along_y @ values @ along_x.T


def _phases(x: Reals, y: Reals, cores: Reals, turns: Reals, aspect: float) -> Reals:
    """Σ turns × arg θ₁ without jumps, on nodes that no core is near."""
    steps = np.zeros((turns.shape[1], len(y), len(x)))
    for first in range(0, len(cores), _CORES_PER_BLOCK):
        block = slice(first, first + _CORES_PER_BLOCK)
        theta = np.matmul(*_theta_terms(x, y, cores[block], aspect))
        # Each node against the one before it: along its row, or down the first column.
        before = np.ones_like(theta)
        before[:, 1:, 0], before[..., 1:] = theta[:, :-1, 0], theta[..., :-1]
        steps += np.tensordot(turns[block].T, np.angle(theta * before.conj()), axes=1)
    steps[..., 0] = np.cumsum(steps[..., 0], axis=1)
    return np.cumsum(steps, axis=2)


def _product(x: Reals, y: Reals, cores: Reals, aspect: float) -> Complexes:
    """Π θ₁/|θ₁|, core by core."""
    product = np.ones((len(y), len(x)), complex)
    block = max(1, _POINTS_PER_BLOCK // len(x))
    for first in range(0, len(cores), _FACTORS_PER_NORMALISATION):
        terms = _theta_terms(x, y, cores[first : first + _FACTORS_PER_NORMALISATION], aspect)
        for start in range(0, len(y), block):
            rows = product[start : start + block]
            for of_y, of_x in zip(*terms, strict=True):
                rows *= of_y[start : start + block] @ of_x
            rows *= 1 / np.maximum(np.abs(rows), np.finfo(float).tiny)
    return product


def _theta_terms(x: Reals, y: Reals, cores: Reals, aspect: float) -> tuple[Complexes, Complexes]:
    """For each core, two matrices whose product is θ₁ at every [y, x], up to a positive factor."""
    if aspect < 1:
        # A quarter turn, as the series cancels badly when the quasi-period is the short side.
        of_x, of_y = _theta_terms(y, -x, cores[:, ::-1] * (1, -1), 1 / aspect)
        return of_y.swapaxes(1, 2), of_x.swapaxes(1, 2)
    exponent = -np.pi * aspect * ((y - cores[:, 1:])[..., None] + _THETA_TERMS) ** 2
    of_y = np.exp(np.maximum(exponent - exponent.max(axis=2, keepdims=True), -100))
    waves = 2j * np.pi * _THETA_TERMS[:, None]
    return of_y.astype(complex), np.exp(-waves * cores[:, :1, None]) * np.exp(waves * (x - 0.5))
