"""The numbers that a program's code refers to, some of which follow its parameters."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._kernels.pointwise import PACKET_BYTES
from ..expression import OPERATIONS, Expression, Parameter, Value


class Constants:
    """Each is a packet in which two numbers take turns, as the parts of complex ones do."""

    def __init__(self, dtype: np.dtype) -> None:
        self._places: dict[tuple[Expression, complex, complex], int] = {}
        self._parameters: dict[Parameter, None] = {}
        self._stand_ins: Mapping[Parameter, Parameter] = {}
        self._values: list[float] | None = None
        self._array = np.zeros((0, PACKET_BYTES // dtype.itemsize // 2, 2), dtype)

    def place(self, x: Expression, first: complex, second: complex) -> int:
        """Where the real parts of `first` × `x` and `second` × `x` lie."""
        return self._places.setdefault((x, first, second), len(self._places))

    def following(self, stand_ins: Mapping[Parameter, Parameter]) -> "Constants":
        """The same constants, with other parameters in the place of their own."""
        twin = copy.copy(self)
        vars(twin).update(_stand_ins=stand_ins, _parameters={}, _values=None)
        return twin

    def refreshed(self) -> NDArray[Any]:
        """Their array, for the parameters as they are now."""
        if self._values != [each.value for each in self._parameters]:
            numbers = [(self._evaluate(x), *factors) for x, *factors in self._places]
            table = np.array(numbers, complex).reshape(-1, 1, 3)
            self._array = np.empty((len(table), *self._array.shape[1:]), self._array.dtype)
            with np.errstate(over="ignore", invalid="ignore"):
                self._array[:] = (table[..., :1] * table[..., 1:]).real
            self._values = [each.value for each in self._parameters]
        return self._array

    def _evaluate(self, x: Any) -> complex:
        if isinstance(x, Parameter):
            x = self._stand_ins[x]
            self._parameters[x] = None
            return float(x.value)
        if isinstance(x, Value):
            return OPERATIONS[x.operation](*map(self._evaluate, x.inputs))
        return x
