"""Remove the zigzag that a Fourier derivative spreads from a kink, such as that at a clamp."""

import numpy as np

from .._checks import Reals
from ..loads.load import has_clamps
from ..models import Model

_ORDER, _PASSES = 8, 3


def without_ringing(field: Reals) -> Reals:
    """Each wave times (1 − sin⁸(wΔ/2))³ along both axes, which leaves low powers as they are."""
    wy, wx = (np.fft.fftfreq(n) for n in field.shape[-2:])
    gain = np.outer(*((1 - np.sin(np.pi * w) ** _ORDER) ** _PASSES for w in (wy, wx)))
    return np.fft.ifft2(gain * np.fft.fft2(field)).real


def smoothed_if_clamped(model: Model, field: Reals) -> Reals:
    """The field of a model, without ringing if the model has a clamp."""
    return without_ringing(field) if has_clamps(model.loads) else field
