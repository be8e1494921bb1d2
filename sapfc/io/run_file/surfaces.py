"""A run whose frames hold only the height, in a form that pictures of the surface accept."""

import dataclasses
from typing import Any

from .reader import Run
from .stored import PartialState

SURFACE_FIELDS = ("height", "slope_x", "slope_y", "mean_curvature", "gaussian_curvature")


class SurfacesOnly(Run):
    """Each frame's height under the first frame's crystal, of which nothing must be shown."""

    def __getitem__(self, index: Any) -> Any:
        state = super().__getitem__(index)
        if not isinstance(state, PartialState):
            return state
        return dataclasses.replace(super().__getitem__(0), height=state.height, time=state.time)
