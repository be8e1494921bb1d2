"""Periodic height fields to put a crystal on. Each function returns an array of `grid.shape`."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Reals
from .dislocation import Dislocation, as_dislocations
from .errors import InputError
from .grid import Grid

__all__ = ["bumps", "double_sine", "gaussian_bump", "mode", "rough"]

# A Gaussian is below round-off this many standard deviations from its centre.
_GAUSSIAN_REACH = 9.0
# Wave number times correlation length beyond which `rough` has less than 1e-15 of its power.
_SPECTRUM_REACH = 12.0
_WAVES_PER_BLOCK = 32


def gaussian_bump(
    grid: Grid, *, height: float, width: float, center: ArrayLike | None = None
) -> Reals:
    """height · exp(−r²/2·width²), summed over periodic images.

    Args:
        grid: the model's grid, or an MPI rank's slab of it.
        height: that of its top, in the model's lengths. The aspect ratio χ is height/width.
        width: its standard deviation, in the model's lengths.
        center: its (x, y), in the model's lengths; by default the middle of the box.

    Returns:
        The height h, of shape ``grid.shape``, in the model's lengths.

    Examples:
        >>> bump = sapfc.surfaces.gaussian_bump(sapfc.Grid.from_cells(26, 15), height=24, width=30)
        >>> print(f"{bump.max():.1f}")
        24.0
    """
    _checks.instance("grid", grid, Grid)
    middle = (grid.lx / 2, grid.ly / 2)
    position = _checks.array("center", middle if center is None else center, (2,))
    return _gaussians(grid, position[None], np.array([_checks.number("height", height)]), width)


def bumps(grid: Grid, cores: Iterable[Dislocation], *, height: ArrayLike, width: float) -> Reals:
    """A Gaussian bump on each core.

    Args:
        grid: the model's grid, or an MPI rank's slab of it.
        cores: the dislocations.
        height: one number or one for each core, in the model's lengths; negative is down.
        width: each bump's standard deviation, in the model's lengths.

    Returns:
        The height h, of shape ``grid.shape``, in the model's lengths.
    """
    _checks.instance("grid", grid, Grid)
    positions = np.array([(c.x, c.y) for c in as_dislocations("cores", cores)]).reshape(-1, 2)
    heights = _checks.array("height", height)
    if heights.shape not in ((), (len(positions),)):
        raise InputError(
            f"height has shape {heights.shape}, but there are {len(positions)} cores; give one "
            "number, or one for each core."
        )
    return _gaussians(grid, positions, np.broadcast_to(heights, len(positions)), width)


def double_sine(grid: Grid, *, aspect: float) -> Reals:
    """χ·lx/2π · sin(2πx/lx) · sin(2πy/ly).

    Args:
        grid: the model's grid, or an MPI rank's slab of it.
        aspect: χ, the steepest slope along x.

    Returns:
        The height h, of shape ``grid.shape``, in the model's lengths.
    """
    _checks.instance("grid", grid, Grid)
    height = _checks.number("aspect", aspect) * grid.lx / (2 * np.pi)
    along_x, along_y = np.sin(2 * np.pi * grid.x / grid.lx), np.sin(2 * np.pi * grid.y / grid.ly)
    return height * np.outer(along_y, along_x)


def mode(grid: Grid, *, height: float, waves: ArrayLike = (0, 1)) -> Reals:
    """One plane wave, H sin(2π(m·x/lx + n·y/ly)).

    Args:
        grid: the model's grid, or an MPI rank's slab of it.
        height: the amplitude H, in the model's lengths.
        waves: the whole numbers (m, n) of waves along x and y.

    Returns:
        The height h, of shape ``grid.shape``, in the model's lengths.
    """
    _checks.instance("grid", grid, Grid)
    m, n = _checks.array("waves", waves, (2,))
    if not (m.is_integer() and n.is_integer()) or m == n == 0:
        raise InputError(
            f"waves is ({m:g}, {n:g}); give whole numbers, not both zero, so that the wave fits "
            "the box."
        )
    if 2 * abs(m) >= grid.nx or 2 * abs(n) >= grid.ny:
        raise InputError(
            f"waves is ({m:g}, {n:g}), too many for {grid.nx} × {grid.ny} points; each wave needs "
            "more than two points."
        )
    phase = 2 * np.pi * (m * grid.x / grid.lx + n * grid.y[:, None] / grid.ly)
    return _checks.number("height", height) * np.sin(phase)


def rough(grid: Grid, *, rms: float, correlation_length: float, seed: int) -> Reals:
    """Gaussian random roughness of mean zero.

    Args:
        grid: the model's grid, or an MPI rank's slab of it.
        rms: the root mean square of h, in the model's lengths.
        correlation_length: ξ, in the model's lengths; heights a distance r apart are correlated
            as exp(−r²/ξ²).
        seed: that of the random numbers. It gives the same surface on every grid that resolves
            it.

    Returns:
        The height h, of shape ``grid.shape``, in the model's lengths.
    """
    _checks.instance("grid", grid, Grid)
    rms = _checks.non_negative("rms", rms)
    length = _checks.positive("correlation_length", correlation_length)
    seed = _checks.integer("seed", seed, minimum=0)
    last_x = _last_wave(grid.nx, grid.lx / length)
    last_y = _last_wave(grid.ny, grid.ly / length)
    if last_x == last_y == 0:
        raise InputError("A grid of 2 × 2 points holds no wave; use more points.")

    # In the order 0, 1, −1, 2, ..., so that a finer grid only draws further numbers.
    waves_x = np.array(sorted(range(-last_x, last_x + 1), key=lambda m: (abs(m), -m)))
    kx = 2 * np.pi * waves_x / grid.lx
    lowest = 2 * np.pi / max(grid.lx if last_x else 0, grid.ly if last_y else 0)
    surface, mean_square = np.zeros(grid.shape), 0.0
    # A product of matrices would wake BLAS, whose threads then keep a solver from the cores.
    is_whole = len(grid.y) == grid.ny
    waves = np.zeros((last_y + 1 if is_whole else 0, grid.nx), complex)
    # A few waves along y at a time: a slab then needs neither the whole spectrum nor other ranks.
    for first in range(0, last_y + 1, _WAVES_PER_BLOCK):
        waves_y = np.arange(first, min(first + _WAVES_PER_BLOCK, last_y + 1))
        ky = 2 * np.pi * waves_y / grid.ly
        spectrum = np.zeros((len(waves_y), grid.nx), complex)
        for row, n in enumerate(waves_y):
            noise = np.random.default_rng([seed, int(n)]).standard_normal((len(kx), 2)) @ (1, 1j)
            excess = np.maximum(kx**2 + ky[row] ** 2 - lowest**2, 0)
            half_plane = (waves_x > 0) | (n > 0)
            spectrum[row, waves_x] = half_plane * noise * np.exp(-excess * length**2 / 8)
        mean_square += np.sum(np.abs(spectrum) ** 2) / 2
        along_x = np.fft.ifft(spectrum, norm="forward")
        if is_whole:
            waves[waves_y] = along_x
        else:
            surface += (np.exp(1j * np.outer(grid.y, ky)) @ along_x).real
    if is_whole:
        surface = np.fft.irfft(waves * np.where(np.arange(len(waves)), 0.5, 1)[:, None], grid.ny, 0)
        surface *= grid.ny
    return surface * (rms / math.sqrt(mean_square))


def _last_wave(points: int, lengths_in_box: float) -> int:
    """The highest wave that has power and lies below the Nyquist frequency."""
    return math.ceil(min((points - 1) // 2, _SPECTRUM_REACH * lengths_in_box / (2 * np.pi)))


def _gaussians(grid: Grid, centers: Reals, heights: Reals, width: float) -> Reals:
    width = _checks.positive("width", width)
    along_x = _periodic_gaussian(grid.x - centers[:, :1], width, grid.lx)
    along_y = _periodic_gaussian(grid.y - centers[:, 1:], width, grid.ly)
    return (along_y.T * heights) @ along_x


def _periodic_gaussian(offset: Reals, width: float, period: float) -> Reals:
    """Σ exp(−(offset + m·period)²/2·width²) over all whole m."""
    turns = offset / period - np.round(offset / period)
    spread = width / period
    if spread > 1:
        # By Poisson's formula; the second harmonic is already below round-off.
        ripple = 2 * math.exp(-2 * (np.pi * min(spread, 10)) ** 2) * np.cos(2 * np.pi * turns)
        return spread * math.sqrt(2 * np.pi) * (1 + ripple)
    reach = math.ceil(_GAUSSIAN_REACH * spread)
    total = np.zeros_like(turns)
    for image in range(-reach, reach + 1):
        total += np.exp(-0.5 * (np.minimum(np.abs(turns + image), 30 * spread) / spread) ** 2)
    return total
