"""Warnings about the state from which a run starts, in the arithmetic that it will use."""

from collections.abc import Collection

import numpy as np

from ...errors import warn
from ...models import Model, discretisation_of
from ...models.fields import Role, arrays_of
from ...models.system import System
from ...state import State
from ..stepping.stepper import Stepper
from .fixed_steps import slowed_by_loads
from .melting import molten_share
from .troubles import warn_about

# A seed below this share of its field has fewer than two digits left in single precision.
_FAINTEST = 1e-5
_ROUNDING_OF_A_DOUBLE = 1e-14
_SMALLEST = 1e-20


def warn_at_start(stepper: Stepper, state: State) -> set[str]:
    """Warn of whatever is wrong with the state that a stepper was given; return the kinds."""
    system = stepper.system
    if system.workspace.real == np.float32 and (seed := _lost_seed(system, state)):
        warn(
            f'Single precision cannot follow {seed}. Use a larger seed, or precision="double" '
            "until it has grown."
        )
    skip = {"flat"} if stepper.is_noisy or stepper.follows_minima else ()
    state, derivatives = stepper.state(), system.derivatives
    found = warn_about(system.model, state, starting=True, skip=skip, derivatives=derivatives)
    return found | warn_of_step(stepper, state, ())


def warn_of_step(stepper: Stepper, state: State, skip: Collection[str]) -> set[str]:
    """Warn if a fixed step is too long for the loads on this state; return the kinds found."""
    if "long step" in skip or not (message := slowed_by_loads(stepper, state)):
        return set()
    warn(message)
    return {"long step"}


def excused(model: Model, start: State) -> set[str]:
    """The kinds of trouble that a run with this first frame has on purpose."""
    return {"molten"} if molten_share(model, start) else set()


def _lost_seed(system: System, state: State) -> str | None:
    arrays = arrays_of(discretisation_of(system.model).checked(state), system.fields)
    communicator = system.workspace.communicator
    for field in system.fields:
        f = arrays[field.name]
        first = communicator.broadcast(f[0, 0])
        seed = float(communicator.max(np.abs(f - first).max()))
        offset = abs(
            first - system.level[field.index].item() if field.role is Role.HEIGHT else first
        )
        if _ROUNDING_OF_A_DOUBLE * abs(first) < seed < max(_FAINTEST * offset, _SMALLEST):
            return f"a seed of {seed:.1g} in the {field.attribute.replace('_', ' ')}"
    return None
