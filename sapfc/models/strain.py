"""Applied strain, constant or changing in time."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Reals
from ..errors import InputError

Strain = ArrayLike | Callable[[float], ArrayLike] | None


class StrainPath:
    """A strain that is linear in time between given values, and rests outside them.

    Unlike other functions of time, it is stored in run files.

    Args:
        times: increasing times t, in the model's times.
        strains: the displacement gradient E at each, as 2 × 2 fractions.

    Examples:
        >>> path = sapfc.StrainPath([0, 100], [[[0, 0], [0, 0]], [[0, 0], [0, -0.02]]])
        >>> print(path(25)[1, 1])
        -0.005
    """

    def __init__(self, times: ArrayLike, strains: ArrayLike) -> None:
        self.times = _checks.array("times", times).copy()
        if self.times.ndim != 1 or not self.times.size or (np.diff(self.times) <= 0).any():
            raise InputError(f"times is {times!r}; give a list of increasing times.")
        checked = _checks.array("strains", strains, (len(self.times), 2, 2))
        self.strains = np.array([strain_matrix(strain) for strain in checked])
        self.times.flags.writeable = self.strains.flags.writeable = False

    def __call__(self, time: float) -> Reals:
        parts = self.strains.reshape(-1, 4).T
        return np.array([np.interp(time, self.times, part) for part in parts]).reshape(2, 2)

    def __repr__(self) -> str:
        return f"StrainPath({self.times.tolist()}, {self.strains.tolist()})"


def strain_matrix(value: Any) -> Reals:
    """A read-only copy of the displacement gradient E."""
    matrix = _checks.array("strain", value, (2, 2)).copy()
    if np.abs(matrix).max() >= 1:
        raise InputError(
            f"strain is {matrix.tolist()}; give it as a fraction, such as -0.025 for -2.5%."
        )
    matrix.flags.writeable = False
    return matrix


def describe_strain(strain: Any) -> Any:
    """A checked strain as plain data."""
    if isinstance(strain, StrainPath):
        return {"times": strain.times.tolist(), "strains": strain.strains.tolist()}
    if callable(strain):
        return "callable"
    return None if strain is None else strain.tolist()


def restore_strain(description: Any) -> Any:
    """The inverse of `describe_strain`."""
    if isinstance(description, str):
        raise InputError(
            "The strain was a Python function, which cannot be stored; pass it again as strain=, "
            "and use a StrainPath in new runs."
        )
    return StrainPath(**description) if isinstance(description, dict) else description
