"""Motions that cost nothing but for the grid."""

from collections.abc import Iterator

import numpy as np

from ..._checks import Reals
from ..._engine.vector import Vector
from ...loads.load import arguments, traits_of
from ...models import Model, coverage_of
from ...models.system import System

_LEAST_RELIEF = 1e-4  # a smaller rise from point to point is no pattern that could be moved


def free_translations(system: System, point: Vector) -> Iterator[Reals]:
    """How the heights change as their pattern moves along each axis that nothing holds it on.

    Only the grid pins a bubble on an even substrate, and it would take long to move it.
    """
    communicator, grid = system.workspace.communicator, system.workspace.grid
    if system.pins or len(system.layers) > 1:
        return
    height = point.views()[system.heights[0].name]
    padded = communicator.with_halo(height, grid.ny, 1)
    slopes = np.roll(height, -1, 1) - np.roll(height, 1, 1), padded[2:] - padded[:-2]
    for axis, slope in enumerate(slopes):
        is_uneven = communicator.max(np.abs(slope).max()) > _LEAST_RELIEF
        if is_uneven and is_invariant(system.model, axis):
            yield slope[None]


def is_invariant(model: Model, axis: int) -> bool:
    """Whether the model is the same all along an axis."""
    values = [coverage_of(model), *(x for load in model.loads for x in arguments(load).values())]
    is_even = not any(np.ptp(x, 1 - axis).any() for x in values if isinstance(x, np.ndarray))
    return is_even and all(traits_of(load).is_uniform for load in model.loads)
