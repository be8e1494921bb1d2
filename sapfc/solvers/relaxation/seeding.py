"""A start from which free, twisted layers bend."""

import math
from dataclasses import replace

import numpy as np

from ...models import Model, discretisation_of
from ...state import State

_SLOPE = 0.06  # about that of the bend that follows


def with_ripple(model: Model, state: State) -> State:
    """Level layers get a ripple in which rows of the moiré's spots are up and down in turn.

    A level start leads to a saddle, from which several minima can be reached. This pattern has been
    the lowest of them in every stack that we have tried, and it fades where the layers do not bend.
    """
    discretisation, grid = discretisation_of(model), model.grid
    if not (discretisation.coupling and model.height_mobility) or model.loads:
        return state
    state, halves = discretisation.checked(state), discretisation.coupling.moire_vectors / 2
    turns = halves * (grid.lx, grid.ly) / math.tau
    periodic = halves[(np.abs(turns - turns.round()).max(axis=-1) < 1e-6) & halves.any(axis=-1)]
    if not (len(periodic) and discretisation.is_flat(state)):
        return state
    (kx, ky), (x, y) = periodic[0], model.slab.mesh()
    ripple = _SLOPE / math.hypot(kx, ky) * np.cos(kx * x + ky * y)
    return replace(state, height=state.height + ripple)
