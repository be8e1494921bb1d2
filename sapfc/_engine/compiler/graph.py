"""Each distinct value once, with the earliest pass in which it can be computed.

Even passes run along rows and odd ones along columns. A transform waits for the next pass in its
own direction, and pointwise arithmetic can run in the first pass that has all its inputs.
"""

from dataclasses import dataclass
from typing import Any

from ..expression import Expression, Parameter, Source, Stencil, Value, for_the_kernel
from ..storage import Extent, X, Y


@dataclass(eq=False, repr=False, slots=True)
class Node:
    """A field. Its `inputs` are other nodes, and expressions that are the same everywhere.

    `only_along` is the one axis in which it is at hand, if it comes from stored numbers alone.
    It `needs_halo` if a stencil reads its neighbouring rows, which must then be stored first.
    """

    operation: Any
    inputs: tuple[Any, ...]
    fields: list["Node"]
    is_complex: bool
    extent: Extent
    earliest: int
    only_along: int | None
    order: int
    needs_halo: bool = False

    @property
    def is_source(self) -> bool:
        return isinstance(self.operation, Source)

    @property
    def is_pointwise(self) -> bool:
        return isinstance(self.operation, str)

    @property
    def is_stencil(self) -> bool:
        return isinstance(self.operation, Stencil)


class Graph:
    """Gives equal expressions the same node."""

    def __init__(self) -> None:
        self._seen: dict[Value, Any] = {}
        self._distinct: dict[tuple[Any, ...], Any] = {}

    def node(self, x: Expression) -> Any:
        """The node of a field, or the first of the uniform expressions that equal `x`."""
        if not isinstance(x, Value) or isinstance(x, Parameter):
            return x
        found = self._seen.get(x)
        if found is None and x.operation in ("power", "cis") and x.extent:
            found = self._seen[x] = self.node(for_the_kernel(x))
        elif found is None:
            inputs = tuple([self.node(each) for each in x.inputs])
            key = (x.operation, x.is_complex, x.extent, *inputs)
            found = self._distinct.get(key)
            if found is None:
                found = self._distinct[key] = self._new(x, inputs, x.extent) if x.extent else x
            self._seen[x] = found
        return found

    def _new(self, x: Value, inputs: tuple[Any, ...], extent: Extent) -> Node:
        operation, only_along = x.operation, None
        fields = [each for each in inputs if isinstance(each, Node)]
        earliest = max([each.earliest for each in fields], default=0)
        if isinstance(operation, Source):
            earliest = min(operation.storages)
            only_along = earliest if len(operation.storages) == 1 else None
        elif isinstance(operation, str):
            axes = {each.only_along for each in fields}
            # Waiting for the rows of a stored field costs no more than transposing them.
            earliest += X in axes and earliest % 2 == Y
            only_along = axes.pop() if len(axes) == 1 else None
        elif isinstance(operation, Stencil) and operation.direction == Y:
            assert earliest % 2 == X, "a stencil cannot follow a derivative along columns"
            fields[0].needs_halo = True
            earliest += 0 if fields[0].is_source else 2
        elif operation.axis is not None:
            earliest += (operation.axis - earliest) % 2
        order = len(self._distinct)
        return Node(operation, inputs, fields, x.is_complex, extent, earliest, only_along, order)
