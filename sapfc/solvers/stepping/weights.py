"""The weights of exponential time differencing, as functions of z = ΔtL."""

import numpy as np

from ..._checks import Reals


def phi1(z: Reals) -> Reals:
    """(e^z − 1) / z."""
    return np.divide(np.expm1(z), z, out=np.ones_like(z), where=z != 0)


def phi2(z: Reals) -> Reals:
    """(e^z − 1 − z) / z², by its series where that form cancels."""
    small = np.abs(z) < 1e-2
    w = np.where(small, z, 0)
    series = 1 / 2 + w * (1 / 6 + w * (1 / 24 + w * (1 / 120 + w * (1 / 720 + w / 5040))))
    return np.divide(phi1(z) - 1, z, out=series, where=~small)


def decayed_phi2(z: Reals) -> Reals:
    return np.exp(z) * phi2(z)
