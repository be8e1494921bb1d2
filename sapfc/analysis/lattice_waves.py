"""The three waves of a density's lattice, however it is turned from place to place.

A filter about k_n loses a wave that is turned far from it. So the local angle θ comes first, from
the sixfold symmetry, and then chooses among filters about turned wave vectors.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._checks import Complexes, Reals
from .._engine.machine import Communicator
from ..grid import Grid
from ..lattice import WAVE_VECTORS, turned
from ..models import Model
from ..state import State
from . import inputs

SECTOR = math.pi / 3
# A wave keeps the wave numbers within about this distance of its own.
_BAND = 0.48
# Half of this step from its centre, a filter dims a wave by 3e-4.
_STEP = SECTOR / 8
# Widths of Gaussians: the third derivative of the first peaks at q = 1; the second hides atoms.
_RING, _SMOOTHING = math.sqrt(3), 4.5
# Below this share of the bulk's sixfold order a point has no angle.
_MOLTEN_BELOW = 0.01
_BINS = 60


def local_angle(model: Model, state: State, width: float = _SMOOTHING) -> Reals:
    """θ of a checked density, smoothed by a Gaussian of this width. Collective.

    It runs from −30° to 30°. Those ends move, by up to 10°, where they would split a grain.
    """
    assert state.density is not None
    grid, communicator = model.grid, Communicator(model.comm)

    def filtered(field: np.ndarray, width: float, orders: tuple[int, int] = (0, 0)) -> np.ndarray:
        across, down = map(_gaussian, (grid.dx, grid.dy), (width, width), orders)
        return correlate(communicator, grid, field, across, down)

    # (∂x + i∂y)³ multiplies a wave by the third power of its direction, the same for all three.
    ripple = state.density - inputs.mean_density(model, state)
    threefold = sum(math.comb(3, n) * 1j**n * filtered(ripple, _RING, (3 - n, n)) for n in range(4))
    bulk = 6 * inputs.crystal_amplitude(model, state) ** 2 * math.exp(-(_RING**2))
    sixfold = -filtered(np.square(threefold), width) / bulk
    angle = np.where(np.abs(sixfold) > _MOLTEN_BELOW, np.angle(sixfold) / 6, 0.0)

    # The offset keeps a grain of exactly 30° positive.
    counts, _ = np.histogram((angle - 1e-3) % SECTOR, _BINS, (0, SECTOR), weights=abs(sixfold) ** 2)
    end = _end_of_range(communicator.sum(counts))
    return angle + SECTOR * np.floor((end - angle) / SECTOR)


def lattice_waves(model: Model, state: State) -> Iterator[tuple[Reals, Reals, Complexes]]:
    """For each filter in use: its weight at each point, its k_n, and the waves η_n e^(i k_n·r)."""
    assert state.density is not None
    wx, wy = wave_numbers(model.grid)
    spectrum = np.fft.fft2(state.density - state.density.mean())
    steps = local_angle(model, state) / _STEP
    for step in range(math.floor(steps.min()), math.ceil(steps.max()) + 1):
        weight = np.clip(1.5 - 2 * np.abs(steps - step), 0, 1)
        if weight.any():
            vectors = turned(WAVE_VECTORS, step * _STEP)
            # Flat on top, so that strain does not dim a wave, and 1e-8 at the next one.
            squares = (((wx - kx) ** 2 + (wy - ky) ** 2) / _BAND**2 for kx, ky in vectors)
            waves = [np.fft.ifft2(spectrum * np.exp(-(square**2))) for square in squares]
            yield weight, vectors, np.array(waves)


def correlate(
    communicator: Communicator, grid: Grid, rows: np.ndarray, across: np.ndarray, down: np.ndarray
) -> np.ndarray:
    """Σ conj(across_i down_j) × the field at the offset (i, j), on this rank's rows. Collective."""
    from scipy.ndimage import correlate1d

    width = len(down) // 2
    tall = correlate1d(communicator.with_halo(rows, grid.ny, width), down, axis=0)
    return correlate1d(tall[width:-width], across, axis=1, mode="wrap")


def window_points(spacing: float, width: float) -> Reals:
    """The distances of the points under a Gaussian of this width from its middle."""
    reach = math.ceil(4.5 * width / spacing)
    return np.arange(-reach, reach + 1, dtype=np.float64) * spacing


def wave_numbers(grid: Grid) -> tuple[Reals, Reals]:
    """The wave numbers of a 2-D transform, shaped to broadcast against it."""
    wx, wy = np.fft.fftfreq(grid.nx, grid.dx), np.fft.fftfreq(grid.ny, grid.dy)
    return 2 * np.pi * wx, 2 * np.pi * wy[:, None]


def _end_of_range(area: Reals) -> float:
    """The angle near 30° that splits least of this histogram, and renames little of it."""
    below = np.concatenate([[0], np.cumsum(area)])
    # Nearest to 30° first, which wins a tie.
    ends = _BINS // 2 + np.array(sorted(range(-_BINS // 6, _BINS // 6 + 1), key=abs))
    split, renamed = below[ends + 2] - below[ends - 2], np.abs(below[ends] - below[_BINS // 2])
    return float(ends[np.argmin(split + 0.2 * renamed)]) * SECTOR / _BINS


def _gaussian(spacing: float, width: float, order: int) -> Reals:
    """Weights that smooth by a Gaussian and differentiate `order` times."""
    s = window_points(spacing, width) / width
    bell = np.exp(-(s**2) / 2)
    return (1, s, s**2 - 1, s**3 - 3 * s)[order] * bell / (bell.sum() * width**order)
