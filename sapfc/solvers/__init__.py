"""Time stepping and steady states. A solver knows a model only as a `System`."""

from .diagnostics.drift import DriftWatch
from .diagnostics.start import warn_at_start
from .diagnostics.troubles import warn_about
from .relaxation.steady_state import descend, is_hopeless
from .result import Result
from .stepping.methods import DEFAULT_RTOL, METHODS, make_stepper
from .stepping.stepper import Stepper

__all__ = [
    "DEFAULT_RTOL",
    "METHODS",
    "DriftWatch",
    "Result",
    "Stepper",
    "descend",
    "is_hopeless",
    "make_stepper",
    "warn_about",
    "warn_at_start",
]
