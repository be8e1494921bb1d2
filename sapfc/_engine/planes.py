"""Where fields are stored: as rows or as columns, each rank holding its share of the lines."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .machine.memory import CACHE_LINE, aligned_zeros

X, Y = 0, 1
"""The axis along which the lines of a plane or a sweep run: X for rows, Y for columns."""

Extent = tuple[int, int]
"""Points along x and along y, over all ranks."""


class Buffer:
    """Memory that programs refer to. Its array may be replaced between runs."""

    def __init__(self, array: NDArray[Any]) -> None:
        self.array = array

    def swap(self, other: "Buffer") -> None:
        self.array, other.array = other.array, self.array


@dataclass(frozen=True)
class Plane:
    """`lines` lines along `axis`, `stride` bytes apart. With stride 0, all lines are the same."""

    buffer: Buffer
    offset: int
    stride: int
    axis: int
    extent: Extent
    lines: int
    dtype: type

    @property
    def length(self) -> int:
        return self.extent[self.axis]

    def memory(self) -> NDArray[np.uint8]:
        """Its bytes, padding included."""
        return self.buffer.array.view(np.uint8)[self.offset :][: self.lines * self.stride]

    def view(self) -> NDArray[Any]:
        """The plane as an array indexed [line, point]."""
        shape = (self.lines, self.length)
        if self.lines == 0:
            return np.empty(shape, self.dtype)
        strides = (self.stride, itemsize(self.dtype))
        return np.ndarray(shape, self.dtype, self.buffer.array, self.offset, strides)


def itemsize(dtype: type) -> int:
    return 16 if dtype is complex else 8


def line_stride(length: int, dtype: type) -> int:
    """An odd number of cache lines, since strides that are powers of two thrash the cache."""
    if length == 1 and dtype is complex:
        return 16
    return CACHE_LINE * (-(-length * itemsize(dtype) // CACHE_LINE) | 1)


def new_plane(axis: int, extent: Extent, lines: int, dtype: type) -> Plane:
    """A zeroed plane with memory of its own."""
    stride = line_stride(extent[axis], dtype)
    return Plane(Buffer(aligned_zeros(lines * stride)), 0, stride, axis, extent, lines, dtype)
