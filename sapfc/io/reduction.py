"""What the frames of a run hold of its states. Nothing here loads h5py."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..errors import InputError
from ..models import Model
from ..state import State

FIELDS = ("height", "amplitudes", "density", "mean_density")
PRECISIONS = ("double", "single")


def fields_of(state: State) -> dict[str, NDArray[Any]]:
    """The fields that a state has, by name."""
    values = {name: getattr(state, name) for name in FIELDS}
    return {name: np.asarray(value) for name, value in values.items() if value is not None}


def is_field(array: NDArray[Any]) -> bool:
    """Whether the ranks share this array by rows, rather than each holding all of it."""
    return array.ndim >= 2


class Reduction:
    """What the frames of a run leave out to save room. It is false if they leave out nothing."""

    def __init__(self, precision: str = "double", fields: Iterable[str] | None = None) -> None:
        self._precision = _checks.choice("frame_precision", precision, PRECISIONS)
        self._fields = None
        if fields is not None:
            listed = isinstance(fields, Iterable) and not isinstance(fields, str)
            given: Iterable[Any] = fields if listed else [fields]
            self._fields = [_checks.choice("frame_fields", name, FIELDS) for name in given]

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> "Reduction":
        """The one that a solver's record, or the options of a run, ask for."""
        return cls(record.get("frame_precision", "double"), record.get("frame_fields"))

    def __bool__(self) -> bool:
        return self._precision != "double" or self._fields is not None

    def record(self) -> dict[str, Any]:
        """Its entries in the solver's record."""
        return {"frame_precision": self._precision, "frame_fields": self._fields} if self else {}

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
