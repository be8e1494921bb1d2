"""A load's values in time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Reals
from ..errors import InputError


class Path:
    """Values that are linear in time between given ones, and rest outside them.

    Args:
        times: increasing times t, in the model's times.
        values: a number or a vector for each.

    Examples:
        >>> print(sapfc.loads.Path([0, 128], [0, 6])(32))
        1.5
    """

    def __init__(self, times: ArrayLike, values: ArrayLike) -> None:
        self.times, self.values = (
            _checks.array("times", times).copy(),
            _checks.array("values", values).copy(),
        )
        if self.times.ndim != 1 or not self.times.size or (np.diff(self.times) <= 0).any():
            raise InputError(f"times is {times!r}; give a list of increasing times.")
        if self.values.ndim not in (1, 2) or len(self.values) != len(self.times):
            raise InputError(
                f"values has shape {self.values.shape}; give a number or a vector for each time."
            )
        self.times.flags.writeable = self.values.flags.writeable = False

    def __call__(self, time: float) -> Any:
        parts = self.values.reshape(len(self.times), -1).T
        found = np.array([np.interp(time, self.times, part) for part in parts])
        return found if self.values.ndim == 2 else float(found[0])

    def __repr__(self) -> str:
        return f"Path({self.times.tolist()}, {self.values.tolist()})"


def at(value: Any, time: float) -> Any:
    """What a path or a constant is at a time."""
    return value(time) if isinstance(value, Path) else value


def extremes(value: Any) -> Reals:
    """All the values between which a path or a constant moves, along the first axis."""
    return value.values if isinstance(value, Path) else np.array([value])
