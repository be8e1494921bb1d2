"""Warnings about a fixed step that is too long for the loads, or too short for the precision."""

import numpy as np

from ...models import discretisation_of
from ...models.fields import Role
from ...state import State
from ..stepping.exponential import ETDRK2
from ..stepping.stepper import Stepper
from ..stepping.weights import phi1

_NOTABLE_ERROR = 0.05
# The rounding of a step in single precision, over the size of a field.
_ROUNDING = 2.0**-24


def slowed_by_loads(stepper: Stepper, state: State) -> str | None:
    """What to say if the loads' stiffest point, which L has everywhere, slows their softest."""
    system = stepper.system
    if not stepper.has_fixed_steps or not system.has_uneven_loads:
        return None
    extremes = discretisation_of(system.model).load_stiffness(state)
    # L gives bonded layers one stiffness for all their loads.
    in_operator = system.modes.stiffness(system.stiffest)
    rates = [0.0]
    for equations, softest in zip(system.layers, -extremes[:, 1], strict=True):
        h, grip = equations.height, equations.grip
        rates += [h.mobility * (in_operator[h.name] - softest)] if system.moves else []
        rates += [f.mobility * np.ptp(grip) for f in equations.fields if f.role is Role.LATTICE]
    rate, dt = max(rates), stepper.longest_step
    if _error(stepper, rate * dt) <= _NOTABLE_ERROR:
        return None
    shorter = next(x for x in dt * 0.8 ** np.arange(999) if _error(stepper, rate * x) < 0.04)
    effect = "too slowly"
    if stepper.is_noisy:
        is_cooled = isinstance(stepper, ETDRK2)
        effect += ", and are too cold" if is_cooled else ", though thermal averages are right"
    remedy = "" if stepper.is_noisy else ", or the adaptive method"
    return (
        f"The stiffest point of the loads is too stiff for dt = {dt:g}: the softer parts of the "
        f"sheet move {effect}. The error is up to {_error(stepper, rate * dt):.0%}. Use a dt of at "
        f"most {shorter:.2g}{remedy}."
    )


def _error(stepper: Stepper, excess: float) -> float:
    """That of a slow wave's rate or variance, where L has this `excess` of decay in a step."""
    once, twice = phi1(np.array([-excess, -2 * excess]))
    if not isinstance(stepper, ETDRK2):
        return float(1 - once)
    return float(1 - twice / (once * (2 - once)) if stepper.is_noisy else (1 - once) ** 2)


def lost_in_rounding(stepper: Stepper, until: float) -> str | None:
    """What to say if changes that are too small for one step could add up over the run."""
    if (
        not stepper.has_fixed_steps
        or stepper.is_noisy
        or stepper.system.workspace.real != np.float32
    ):
        return None
    steps = (until - stepper.system.start_time) / stepper.longest_step
    if steps * _ROUNDING <= _NOTABLE_ERROR:
        return None
    return (
        f"In single precision a step loses any change below {_ROUNDING:.0e} of a field, and over "
        f"{steps:.2g} steps that may add up to {min(steps * _ROUNDING, 1):.0%} of it. Use "
        'precision="double", a larger dt, or the adaptive method.'
    )
