"""The time-stepping schemes, by name."""

import math
from collections.abc import Iterable

from ... import _checks
from ...dislocation import Dislocation
from ...errors import InputError
from ...models import Model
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


def make_stepper(
    model: Model,
    state: State,
    *,
    method: str = "adaptive",
    dt: float | None = None,
    rtol: float = DEFAULT_RTOL,
    max_step: float | None = None,
    pinned: Iterable[Dislocation] = (),
) -> Stepper:
    """A stepper that starts from `state`."""
    method = _checks.choice("method", method, METHODS)
    rtol = _checks.positive("rtol", rtol)
    if not _RTOL_RANGE[0] <= rtol <= _RTOL_RANGE[1]:
        raise InputError("rtol is {:g}; give a value from {:g} to {:g}.".format(rtol, *_RTOL_RANGE))
    longest = math.inf if max_step is None else _checks.positive("max_step", max_step)
    if method == "adaptive":
        if dt is not None:
            raise InputError(
                'The adaptive method chooses its own steps; leave out dt, or pass method="etd1" or '
                '"etdrk2" with it.'
            )
        return BDF(System(model, state, pinned), rtol, longest)
    if dt is None:
        raise InputError(
            f'method="{method}" takes fixed steps; give dt, or use the adaptive method.'
        )
    dt, system = _checks.positive("dt", dt), System(model, state, pinned)
    general, flat = _FIXED_STEP[method]
    return (flat if system.is_plain else general)(system, min(dt, longest))
