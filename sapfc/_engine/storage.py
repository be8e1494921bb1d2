"""Where fields are stored: as rows or as columns, each rank holding its share of the lines."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .machine.memory import CACHE_LINE

X, Y = 0, 1
"""The axis along which the lines of a storage or a pass run: X for rows, Y for columns."""
EITHER = -1
"""The axis of a reduction's results, which follow whichever pass has their field."""

Extent = tuple[int, int]
"""Points along x and along y, over all ranks."""

STAGGER = 13 * CACHE_LINE
"""Fields that one loop reads together start this far apart in a page, and so in the caches."""

PAIR_BYTES = 16
"""The room for a line that holds one number, or the two of a reduction."""


class Buffer:
    """Memory that programs refer to. Its array may be replaced between runs."""

    def __init__(self, array: NDArray[Any]) -> None:
        self.array = array

    def swap(self, other: "Buffer") -> None:
        self.array, other.array = other.array, self.array


@dataclass(frozen=True, eq=False)
class Storage:
    """`lines` lines along `axis`, `stride` bytes apart. With stride 0, all lines are the same."""

    buffer: Buffer
    offset: int
    stride: int
    axis: int
    extent: Extent
    lines: int
    dtype: np.dtype

    @property
    def length(self) -> int:
        return self.extent[self.axis]

    def memory(self) -> NDArray[np.uint8]:
        """Its bytes, padding included."""
        return self.buffer.array.view(np.uint8)[self.offset :][: self.lines * self.stride]

    def view(self) -> NDArray[Any]:
        """Its numbers as an array indexed [line, point]."""
        shape = (self.lines, self.length)
        if self.lines == 0:
            return np.empty(shape, self.dtype)
        strides = (self.stride, self.dtype.itemsize)
        return np.ndarray(shape, self.dtype, self.buffer.array, self.offset, strides)


def line_bytes(length: int, dtype: np.dtype) -> int:
    """What kernels may touch of a line."""
    return PAIR_BYTES if length == 1 else -(-length * dtype.itemsize // CACHE_LINE) * CACHE_LINE


def line_stride(length: int, dtype: np.dtype) -> int:
    """An odd number of cache lines, since strides that are powers of two thrash the cache."""
    return CACHE_LINE * (-(-length * dtype.itemsize // CACHE_LINE) | 1)


def staggered(size: int) -> int:
    """The room for a block, after which the next starts elsewhere in a page."""
    size = -(-size // CACHE_LINE) * CACHE_LINE
    return size + (STAGGER - size) % 4096 if size > 2048 else size


def resized(extent: Extent, axis: int, length: int) -> Extent:
    return (extent[X], length) if axis else (length, extent[Y])
