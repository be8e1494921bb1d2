"""The power spectra of the height and of the density."""

import math

import numpy as np

from .._checks import Reals
from .._engine.machine import require_memory
from ..grid import fast_size
from ..models import Model, features
from ..state import State
from . import inputs
from .lattice_waves import wave_numbers
from .maxima import Ripple


def height_spectrum(model: Model, state: State) -> tuple[Reals, Reals]:
    """The height's power spectral density C(q), averaged over directions.

    C is scaled so that the variance of h is ∫ C d²q/(2π)². The shells are 2π/L wide, for the
    shorter side L. Each q is the mean over the modes of its shell, weighted by their power, so a
    single wave shows at its own wave number.

    Args:
        model: an sAPFC or an sPFC.
        state: one of its states.

    Returns:
        The ascending wave numbers q, per model length, and C(q), in model lengths to the
        fourth.
    """
    state, grid = inputs.whole(model, state, any_model=features(model).layers == 1), model.grid
    modes = np.fft.fft2(state.height - state.height.mean(), norm="forward")
    power = grid.lx * grid.ly * np.abs(modes.ravel()[1:]) ** 2
    q = np.hypot(*wave_numbers(grid)).ravel()[1:]
    shell = np.rint(q * min(grid.lx, grid.ly) / (2 * math.pi)).astype(int)
    count = np.bincount(shell)
    used = count > 0
    # The floor gives a shell that holds only round-off the plain mean of its wave numbers.
    weight = power / (power.max() or 1) + 1e-20
    centres = np.bincount(shell, weight * q)[used] / np.bincount(shell, weight)[used]
    return centres, np.bincount(shell, power)[used] / count[used]


def structure_factor(model: Model, state: State) -> tuple[Reals, Reals, Reals]:
    """The density's structure factor S = |ψ_k|².

    S adds up to the variance of the density, so each Bragg peak of a perfect crystal holds φ².

    Args:
        model: an sAPFC or an sPFC.
        state: one of its states.

    Returns:
        The ascending wave numbers kx and ky, per model length, and S indexed [ky, kx].
    """
    state, grid = inputs.whole(model, state), model.grid
    if state.density is not None:
        ripple = state.density - state.density.mean()
    else:
        # Amplitudes carry only the first harmonics, which a spacing of 1.5 resolves.
        nx, ny = fast_size(grid.lx / 1.5), fast_size(grid.ly / 1.5)
        require_memory(64 * nx * ny, "The structure factor")
        x, y = np.arange(nx) * grid.lx / nx, np.arange(ny) * grid.ly / ny
        ripple = Ripple(model, state).on(x, y)
    ky, kx = (
        np.fft.fftshift(np.fft.fftfreq(points, side / points)) * 2 * math.pi
        for points, side in zip(ripple.shape, (grid.ly, grid.lx), strict=True)
    )
    return kx, ky, np.fft.fftshift(np.abs(np.fft.fft2(ripple, norm="forward")) ** 2)
