"""Fields that are yet to be computed, and the sweep in which each one can be.

Even sweeps run along rows and odd ones along columns. A transform waits for the next sweep in its
own direction; a pointwise kernel runs in the first sweep that has all its inputs.
"""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._checks import Reals
from .._kernels import Kernel
from .planes import Extent, Plane
from .plans import Transform

_creation_order = itertools.count()


@dataclass(eq=False, repr=False)
class Value:
    """A field: the output of a node, or a source that is stored in the planes `homes`.

    `spectrum`, where present, builds its 2-D transform more cheaply than by transforming it;
    `transformed` is that transform, once something has asked for it.
    """

    dtype: type
    extent: Extent
    sweep: int
    node: "Node | None" = None
    homes: dict[int, Plane] = field(default_factory=dict)
    spectrum: "Callable[[], Value] | None" = None
    transformed: "Value | None" = None

    @property
    def is_uniform(self) -> bool:
        """Whether all its lines are the same, so that it fits any field."""
        return any(plane.stride == 0 for plane in self.homes.values())


@dataclass(eq=False, repr=False)
class Node:
    """A kernel or a transform, applied to each line of `extent` in one sweep.

    `repeat`, where present, may give its outputs computed again in a later sweep.
    """

    operation: int | Transform
    inputs: tuple[Value | Reals, ...]
    extent: Extent
    sweep: int
    outputs: tuple[Value, ...] = ()
    repeat: Callable[[int], tuple[Value, ...] | None] | None = None
    order: int = field(default_factory=lambda: next(_creation_order))


Operand = Value | Reals | tuple[float, ...]


def source(*planes: Plane) -> Value:
    """What is stored in a plane, or in a plane of rows and its twin of columns."""
    homes = {plane.axis: plane for plane in planes}
    return Value(planes[0].dtype, planes[0].extent, min(homes), homes=homes)


def call_many(
    kernel: Kernel, *operands: Operand, axis: int | None = None, after: int = 0
) -> tuple[Value, ...]:
    """The outputs of a kernel, run no sooner than the sweep `after`, and along `axis` if given.

    Arrays of constants are read when the program runs, so they may be changed in place.
    """
    takes, gives = kernel.signature.split(">")
    inputs = tuple(_constants(x) if isinstance(x, tuple) else x for x in operands)
    values = [x for x in inputs if isinstance(x, Value)]
    main = next((x for x in values if not x.is_uniform), values[0])
    dtypes = {"r": float, "c": complex, "s": complex, "f": values[0].dtype}
    sweep = _next_sweep(max(after, *(x.sweep for x in values)), axis)
    inputs = tuple(_nearest_copy(x, sweep) if isinstance(x, Value) else x for x in inputs)
    along = sweep % 2
    extents = dict.fromkeys("rcf", main.extent) | {"s": _resized(main.extent, along, 1)}

    for letter, x in zip(takes, inputs, strict=True):
        if isinstance(x, np.ndarray):
            fits = x.shape == (int(letter),) and x.dtype == float
        else:
            fits = x.dtype is dtypes[letter] and (x.is_uniform or x.extent == extents[letter])
        assert fits, f"{kernel.name} was given the wrong kind of operand for {letter!r}"

    is_complex = "f" in takes and dtypes["f"] is complex
    node = Node(
        kernel.complex_address if is_complex else kernel.address, inputs, main.extent, sweep
    )
    node.outputs = tuple(Value(dtypes[letter], extents[letter], sweep, node) for letter in gives)
    return node.outputs


def call(kernel: Kernel, *operands: Operand, axis: int | None = None, after: int = 0) -> Value:
    """The one output of a kernel."""
    (output,) = call_many(kernel, *operands, axis=axis, after=after)
    return output


def call_cheap(
    kernel: Kernel, *operands: Operand, axes: tuple[int, ...] = (0, 1)
) -> tuple[Value, ...]:
    """As `call_many`, for outputs that sweeps along `axes` compute faster than they read them."""
    outputs = call_many(kernel, *operands)
    assert outputs[0].node is not None
    outputs[0].node.repeat = functools.cache(
        lambda sweep: call_many(kernel, *operands, after=sweep) if sweep % 2 in axes else None
    )
    return outputs


def forward(value: Value, axis: int) -> Value:
    """The transform of each line; of a real line, the non-negative frequencies."""
    n = value.extent[axis]
    if value.dtype is float:
        return _transform("real forward", value, axis, complex, n, n // 2 + 1)
    return _transform("forward", value, axis, complex, n, n)


def backward(spectrum: Value, axis: int, dtype: type, n: int) -> Value:
    """The inverse of `forward`, times n. A real one uses up `spectrum`."""
    return _transform(
        "real backward" if dtype is float else "backward", spectrum, axis, dtype, n, n
    )


def _transform(kind: Transform, value: Value, axis: int, dtype: type, n: int, length: int) -> Value:
    node = Node(kind, (value,), _resized(value.extent, axis, n), _next_sweep(value.sweep, axis))
    node.outputs = (Value(dtype, _resized(value.extent, axis, length), node.sweep, node),)
    return node.outputs[0]


@functools.lru_cache(maxsize=256)
def _constants(numbers: tuple[float, ...]) -> Reals:
    return np.array(numbers, float)


def _nearest_copy(value: Value, sweep: int) -> Value:
    node = value.node
    if node and node.repeat and node.sweep < sweep and (copies := node.repeat(sweep)):
        return copies[node.outputs.index(value)]
    return value


def _next_sweep(sweep: int, axis: int | None) -> int:
    return sweep if axis is None else sweep + (axis - sweep) % 2


def _resized(extent: Extent, axis: int, length: int) -> Extent:
    return (extent[0], length) if axis else (length, extent[1])
