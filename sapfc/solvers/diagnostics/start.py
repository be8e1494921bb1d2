"""Warnings about the state from which a run starts, in the arithmetic that it will use."""

import warnings

import numpy as np

from ...errors import SapfcWarning
from ...models import discretisation
from ...models.discretisation import arrays_of
from ...models.equations import Role
from ...models.system import System
from ...state import State
from ..stepping.stepper import Stepper
from .troubles import warn_about

# A seed below this share of its field has fewer than two digits left in single precision.
_FAINTEST = 1e-5
_ROUNDING_OF_A_DOUBLE = 1e-14
_SMALLEST = 1e-20


def warn_at_start(stepper: Stepper, state: State) -> set[str]:
    """Warn of whatever is wrong with the state that a stepper was given; return the kinds."""
    system = stepper.system
    if system.workspace.real == np.float32 and (seed := _lost_seed(system, state)):
        warnings.warn(
            f'Single precision cannot follow {seed}. Use a larger seed, or precision="double" '
            "until it has grown.",
            SapfcWarning,
            stacklevel=3,
        )
    skip = {"flat"} if stepper.is_noisy else ()
    return warn_about(
        system.model, stepper.state(), starting=True, skip=skip, derivatives=system.derivatives
    )


def _lost_seed(system: System, state: State) -> str | None:
    arrays = arrays_of(discretisation(system.model).checked(state), system.fields)
    communicator = system.workspace.communicator
    for field in system.fields:
        f = arrays[field.name]
        first = communicator.broadcast(f[0, 0])
        seed = float(communicator.max(np.abs(f - first).max()))
        # A free height counts from its own level.
        offset = 0 if field.role is Role.HEIGHT and not system.model.loads else abs(first)
        if _ROUNDING_OF_A_DOUBLE * abs(first) < seed < max(_FAINTEST * offset, _SMALLEST):
            return f"a seed of {seed:.1g} in the {field.attribute.replace('_', ' ')}"
    return None
