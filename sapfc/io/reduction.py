"""What the frames of a run hold of its states. Nothing here loads h5py."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..errors import InputError
from ..models import Model
from ..solvers.options import Options
from ..state import State


def fields_of(state: State) -> dict[str, NDArray[Any]]:
    """The fields that a state has, as arrays."""
    return {name: np.asarray(value) for name, value in state.fields.items()}


def is_field(array: NDArray[Any]) -> bool:
    """Whether the ranks share this array by rows, rather than each holding all of it."""
    return array.ndim >= 2


class Reduction:
    """What the frames of a run leave out to save room. It is false if they leave out nothing."""

    def __init__(self, options: Options | None = None) -> None:
        self._precision = getattr(options, "frame_precision", "double")
        self._fields = getattr(options, "frame_fields", None)

    def __bool__(self) -> bool:
        return self._precision != "double" or self._fields is not None

    def check(self, model: Model, state: State) -> None:
        """Refuse a choice of fields that does not suit the run."""
        if self._fields is None:
            return
        present = fields_of(state)
        for name in self._fields:
            _checks.choice("frame_fields", name, present)
        if not any(is_field(present[name]) for name in self._fields):
            raise InputError('frame_fields names no field; give at least one, such as ["height"].')
        if model.height_mobility and "height" not in self._fields:
            raise InputError(
                'The sheet moves, so its frames need "height"; add it to frame_fields.'
            )

    def arrays(self, state: State) -> dict[str, NDArray[Any]]:
        """What a frame stores of a state, by dataset."""
        arrays = {}
        for name, array in fields_of(state).items():
            if is_field(array) and self._fields is not None and name not in self._fields:
                continue
            if is_field(array) and self._precision == "single":
                array = array.astype(np.complex64 if array.dtype.kind == "c" else np.float32)
            arrays[f"frames/{name}"] = array
        return arrays
