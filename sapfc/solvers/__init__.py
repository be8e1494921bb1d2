"""Time stepping and steady states. A solver knows a model only as a `System`."""

from .diagnostics.drift import DriftWatch
from .diagnostics.failure import failure
from .diagnostics.fixed_steps import lost_in_rounding
from .diagnostics.start import excused, warn_at_start, warn_of_step
from .diagnostics.troubles import warn_about
from .options import DEFAULT_RTOL
from .relaxation.steady_state import descend
from .result import Result, Status
from .stepping.methods import make_stepper
from .stepping.stepper import Stepper

__all__ = [
    "DEFAULT_RTOL",
    "DriftWatch",
    "Result",
    "Status",
    "Stepper",
    "descend",
    "excused",
    "failure",
    "lost_in_rounding",
    "make_stepper",
    "warn_about",
    "warn_at_start",
    "warn_of_step",
]
