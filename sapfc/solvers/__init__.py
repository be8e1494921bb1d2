"""Time stepping and steady states. A solver knows a model only as a `System`."""

from .diagnostics import DriftWatch, warn_about
from .methods import DEFAULT_RTOL, METHODS, make_stepper
from .relaxation import descend, relax
from .result import Result
from .stepper import Stepper

__all__ = [
    "DEFAULT_RTOL",
    "METHODS",
    "DriftWatch",
    "Result",
    "Stepper",
    "descend",
    "make_stepper",
    "relax",
    "warn_about",
]
