"""The time-stepping schemes, by name."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from ... import _checks
from ...dislocation import Dislocation
from ...errors import InputError
from ...models import Model
from ...models.held_stress import Stress
from ...models.system import System
from ...state import State
from ...unit_system import scale
from .bdf import BDF
from .exponential import ETD1, ETDRK2
from .flat_exponential import FlatETD1, FlatETDRK2
from .noise import Noise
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
    temperature: float = 0,
    seed: int | None = None,
    cutoff: float | None = None,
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
    temperature = _checks.non_negative("temperature", temperature)
    if method == "adaptive":
        if temperature:
            raise InputError(
                'The adaptive method cannot follow thermal noise; give method="etd1" and a dt.'
            )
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
    dt, system = min(_checks.positive("dt", dt), longest), make_system(may_buckle=temperature > 0)
    general, flat = _FIXED_STEP[method]
    if not temperature:
        return (flat if system.is_plain else general)(system, dt)
    if not 0 <= _checks.integer("seed", seed, minimum=0) < 2**63:
        raise InputError(f"seed is {seed}; give a whole number below 2**63.")
    cutoff = None if cutoff is None else _checks.positive("cutoff", cutoff)
    if stress is None:
        # The ripples' size is exact only for what is in L. Rounded, so a resumed run has the same.
        tension = np.linalg.eigvalsh(model.mean_stress(state))[0] / len(system.layers)
        system.tension = float(f"{tension:.3g}") if tension > 1e-7 else 0.0
    return general(
        system, dt, Noise(system, temperature / scale(model.units, "K"), int(seed or 0), cutoff)
    )
