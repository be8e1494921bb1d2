"""The time-stepping schemes, by name."""

import math
from collections.abc import Iterable
from functools import partial

from ... import _checks
from ...dislocation import Dislocation
from ...errors import InputError
from ...models import Model
from ...models.held_stress import Stress
from ...models.system import System
from ...state import State
from .bdf import BDF
from .exponential import ETD1, ETDRK2
from .flat_exponential import FlatETD1, FlatETDRK2
from .stepper import Stepper

_FIXED_STEP = {"etd1": (ETD1, FlatETD1), "etdrk2": (ETDRK2, FlatETDRK2)}
METHODS = ("adaptive", *_FIXED_STEP)
DEFAULT_RTOL = 1e-3
_RTOL_RANGE = (1e-9, 0.1)
_TIGHTEST_IN_SINGLE = 1e-5


def make_stepper(
    model: Model,
    state: State,
    *,
    method: str = "adaptive",
    dt: float | None = None,
    rtol: float = DEFAULT_RTOL,
    max_step: float | None = None,
    precision: str = "double",
    derivatives: str = "spectral",
    stress: Stress | None = None,
    pinned: Iterable[Dislocation] = (),
) -> Stepper:
    """A stepper that starts from `state`."""
    method = _checks.choice("method", method, METHODS)
    rtol = _checks.positive("rtol", rtol)
    if not _RTOL_RANGE[0] <= rtol <= _RTOL_RANGE[1]:
        raise InputError("rtol is {:g}; give a value from {:g} to {:g}.".format(rtol, *_RTOL_RANGE))
    if precision == "single" and method == "adaptive" and rtol < _TIGHTEST_IN_SINGLE:
        raise InputError(
            f"rtol is {rtol:g}, which single precision cannot resolve; give at least "
            f'{_TIGHTEST_IN_SINGLE:g}, or use precision="double".'
        )
    longest = math.inf if max_step is None else _checks.positive("max_step", max_step)
    make_system = partial(
        System, model, state, pinned, precision=precision, derivatives=derivatives, stress=stress
    )
    if method == "adaptive":
        if dt is not None:
            raise InputError(
                'The adaptive method chooses its own steps; leave out dt, or pass method="etd1" or '
                '"etdrk2" with it.'
            )
        return BDF(make_system(), rtol, longest)
    if dt is None:
        raise InputError(
            f'method="{method}" takes fixed steps; give dt, or use the adaptive method.'
        )
    dt, system = _checks.positive("dt", dt), make_system()
    general, flat = _FIXED_STEP[method]
    return (flat if system.is_plain else general)(system, min(dt, longest))
