"""Warn of numbers that are surely in the wrong unit. Each check returns the number as given."""

import math
from collections.abc import Mapping

import numpy as np

from . import _checks
from ._checks import Reals
from .errors import warn

_METRES = {"m": 1.0, "µm": 1e-6, "Å": 1e-10, "nm": 1e-9, "pm": 1e-12}
_ELECTRON_VOLTS = {"eV": 1.0, "J": 1 / 1.602176634e-19, "erg": 1 / 1.602176634e-12}
# Times the thickness of a layer of graphite, 3.35 Å, for a modulus of the bulk.
_NEWTONS_PER_METRE = {"N/m": 1.0, "Pa": 3.35e-10, "MPa": 3.35e-4}


def lattice_constant(value: float, unit: str = "Å") -> float:
    """A lattice constant that should be in `unit`, "Å" or "m"."""
    value = _checks.positive("lattice_constant", value)
    _magnitude("lattice_constant", value, unit, _METRES, (1e-10, 1e-8))
    return value


def young_modulus(value: float) -> float:
    """A sheet's Young's modulus that should be in N/m."""
    value = _checks.positive("young_modulus", value)
    note = " for a thickness of 3.35 Å"
    _magnitude("young_modulus", value, "N/m", _NEWTONS_PER_METRE, (1, 1e5), note)
    return value


def bending_stiffness(value: float) -> float:
    """A bending stiffness that should be in eV."""
    value = _checks.non_negative("bending_stiffness", value)
    _magnitude("bending_stiffness", value, "eV", _ELECTRON_VOLTS, (1e-2, 1e4))
    return value


def polar_angle(name: str, value: float) -> float:
    """A direction that should be in radians."""
    value = _checks.number(name, value)
    if abs(value) > math.tau:
        _not_radians(name, value)
    return value


def lattice_angle(name: str, value: float) -> float:
    """A rotation of the lattice that should be in radians."""
    return float(lattice_angles(name, np.array(_checks.number(name, value))))


def lattice_angles(name: str, values: Reals) -> Reals:
    """Checked rotations of the lattice that should be in radians.

    One radian is nearly the lattice's whole period, so nobody types a larger number of them.
    """
    largest = float(values.flat[np.abs(values).argmax()]) if values.size else 0.0
    if abs(largest) > math.tau or (abs(largest) >= 1 and round(largest, 4) == largest):
        _not_radians(name, largest)
    return values


def twists(name: str, values: Reals) -> Reals:
    """Checked angles of layers. Most twists are small, so [0, 0.2] is meant as degrees too."""
    largest = float(values.flat[np.abs(values).argmax()])
    if not values[0] and 0.1 <= abs(largest) < 1 and round(largest, 2) == largest:
        _not_radians(name, largest)
    return lattice_angles(name, values)


def view(value: Reals) -> Reals:
    """A checked elevation and azimuth that should be in degrees."""
    if (np.abs(value) <= (math.pi / 2, math.tau)).all() and (value % 1).any():
        elevation, azimuth = np.degrees(value)
        warn(
            f"view is ({value[0]:g}, {value[1]:g}), which looks like radians; give degrees: "
            f"({elevation:.3g}, {azimuth:.3g})."
        )
    return value


def _not_radians(name: str, value: float) -> None:
    warn(
        f"{name} is given as {value:g}, which looks like degrees; give radians: "
        f'math.radians({value:g}), or "{value:g} deg" in a configuration.'
    )


def _magnitude(
    name: str,
    value: float,
    unit: str,
    sizes: Mapping[str, float],
    usual: tuple[float, float],
    note: str = "",
) -> None:
    """Warn if `value` lies outside the `usual` range, but would lie inside it in another unit."""
    fitting = [other for other, size in sizes.items() if usual[0] <= value * size <= usual[1]]
    if fitting and unit not in fitting:
        warn(
            f"{name} is {value:g}, which looks like {fitting[0]}; give it in {unit}: "
            f"{value * sizes[fitting[0]] / sizes[unit]:.4g}{note}."
        )
