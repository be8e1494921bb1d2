"""A tip acts only on the points of the grid, so between them it reaches the sheet too late."""

import numpy as np

from ...loads.load import tips_of
from ...loads.path import at
from ...loads.regions import offsets
from ...models import Model, discretisation_of, features
from ...state import State
from ...unit_system import written

# Of the sheet's relief. The force is then a few per cent too low.
_NOTABLE_DELAY = 0.05


def missed_tip(model: Model, state: State) -> str | None:
    """What to say if a tip presses too far from any point of an elastic sheet. Collective."""
    tips = tips_of(model.loads).values()
    if not (tips and features(model).has_displacement):
        return None
    communicator = discretisation_of(model).workspace.communicator
    heights = state.height.reshape(-1, *model.slab.shape)
    for radius, position, layer in tips:
        x, y, z = at(position, state.time)
        distances, height = np.hypot(*offsets(model.slab, x, y)), heights[layer]
        nearest = -float(communicator.max(-distances.min()))
        top, depth, under_tip = communicator.max(
            [height.max(), -height.min(), height[distances <= nearest].max(initial=-np.inf)]
        )
        delay = nearest**2 / (2 * radius)
        if under_tip > z and delay > _NOTABLE_DELAY * max(top + depth, top - z):
            return (
                f"the indenter is {written(model.units, 'nm', '{:.2g}', nearest)} from the nearest "
                f"point of the grid, which it meets {written(model.units, 'nm', '{:.2g}', delay)} "
                "too late. So its force is too low at this depth. Put it over a point of the grid, "
                "or use a finer grid."
            )
    return None
