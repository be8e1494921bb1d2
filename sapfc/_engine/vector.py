"""Several fields in one flat array, which solvers treat as a vector and programs as planes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._checks import Reals
from .._kernels import vectors
from .graph import Value, source
from .machine.memory import aligned_zeros
from .planes import Buffer, Plane, X, itemsize, line_stride
from .workspace import Workspace


class VectorSpace:
    """The layout of such vectors, and the arithmetic on them. Their padding is always zero."""

    def __init__(self, workspace: Workspace, dtypes: Sequence[type]) -> None:
        self.workspace, self.dtypes = workspace, list(dtypes)
        rows, nx = workspace.slab.shape
        chunks = [-(-rows * line_stride(nx, dtype) // (8 * vectors.CHUNK)) for dtype in dtypes]
        self._starts = np.cumsum([0, *chunks])[:-1]
        self.chunks = sum(chunks)
        self.size = self.chunks * vectors.CHUNK
        self.bytes_per_point = sum(map(itemsize, dtypes))
        self._peaks = np.zeros(self.chunks)

    def vector(self, array: Reals | None = None) -> "Vector":
        """A new zero vector, or a view of `array` as one."""
        return Vector(self, self.stack(1)[0] if array is None else array)

    def stack(self, count: int, dtype: type = np.float64) -> NDArray:
        """Zero vectors as the rows of an array."""
        n_bytes = count * self.size * np.dtype(dtype).itemsize
        return aligned_zeros(n_bytes).view(dtype).reshape(count, self.size)

    def planes(self, buffer: Buffer) -> list[Plane]:
        """The fields of a vector that lies in `buffer`."""
        (rows, nx), extent = self.workspace.slab.shape, self.workspace.extent
        return [
            Plane(
                buffer,
                int(start) * 8 * vectors.CHUNK,
                line_stride(nx, dtype),
                X,
                extent,
                rows,
                dtype,
            )
            for start, dtype in zip(self._starts, self.dtypes, strict=True)
        ]

    def combine(self, out: Reals, weights: Reals, rows: NDArray, base: Reals | None = None) -> None:
        """out = base + weights · rows."""
        vectors.combine(out, base, weights, rows, self.workspace.threads())

    def copy(self, out: Reals, x: Reals) -> None:
        self.combine(out, np.zeros(0), x[None], x)

    def distance(self, x: Reals, y: Reals) -> Reals:
        """For each field, the largest difference in a real or an imaginary part."""
        vectors.distance(self._peaks, x, y, self.workspace.threads())
        return self.workspace.communicator.max(np.maximum.reduceat(self._peaks, self._starts))

    def sum_by_field(self, partial: Reals) -> Reals:
        """Add up a kernel's results for chunks, to give one row for each field."""
        return self.workspace.communicator.sum(np.add.reduceat(partial, self._starts))


class Vector(Buffer):
    """A vector that programs can read and write. Setting `array` points them at another."""

    def __init__(self, space: VectorSpace, array: Reals) -> None:
        super().__init__(array)
        self.space = space
        self.planes = space.planes(self)
        self._values = [source(plane) for plane in self.planes]

    def values(self) -> list[Value]:
        """Its fields as sources for a program."""
        return list(self._values)

    def views(self) -> list[NDArray]:
        """Its fields as arrays indexed [y, x]."""
        return [plane.view() for plane in self.planes]

    def fill(self, arrays: Sequence[NDArray]) -> None:
        for view, array in zip(self.views(), arrays, strict=True):
            view[...] = array
