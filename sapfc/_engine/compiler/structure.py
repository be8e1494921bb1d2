"""What decides a program's instructions, apart from the buffers and parameters that they use.

Each solver writes its expressions anew, on storage of its own. Two lists of outputs with the same
`key` compile to the same instructions, so only the first needs compiling.
"""

from collections.abc import Iterable
from typing import Any

from ..expression import Expression, Parameter, Source, Value
from ..storage import Buffer, Storage


class Structure:
    """`buffers` and `parameters` are in the order in which the `key` refers to them."""

    def __init__(self, outputs: Iterable[tuple[Expression, Storage]]) -> None:
        self.buffers: dict[Buffer, int] = {}
        self.parameters: list[Parameter] = []
        self._places: dict[Value, tuple[int]] = {}
        self._rows: list[tuple[Any, ...]] = []
        results = [(self._place(x), self._layout(storage)) for x, storage in outputs]
        self.key = tuple(self._rows), tuple(results)

    def _place(self, x: Any) -> Any:
        """A number stands for itself, and any other value for its row."""
        if not isinstance(x, Value):
            return x
        if (place := self._places.get(x)) is None:
            operation = x.operation
            if isinstance(operation, Source):
                operation = tuple(map(self._layout, operation.storages.values()))
            elif isinstance(x, Parameter):
                self.parameters.append(x)
            self._rows.append((operation, x.is_complex, x.extent, *map(self._place, x.inputs)))
            place = self._places[x] = (len(self._rows),)
        return place

    def _layout(self, x: Storage) -> tuple[Any, ...]:
        number = self.buffers.setdefault(x.buffer, len(self.buffers))
        return number, x.offset, x.stride, x.axis, x.extent, x.lines, x.dtype
