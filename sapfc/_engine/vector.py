"""Named fields in one flat array, which solvers treat as a vector and programs as storage."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Reals
from .._kernels import vectors
from .expression import Expression, source
from .machine.memory import aligned_zeros
from .storage import STAGGER, Buffer, Storage, X, line_stride
from .workspace import Workspace

Array = NDArray[Any]


class VectorSpace:
    """The layout of such vectors, and the arithmetic on them. Their padding is always zero.

    Arrays with a number for each field follow the order of `is_complex`. After the fields a vector
    may have a few `numbers`, which only the first rank holds.
    """

    def __init__(
        self, workspace: Workspace, is_complex: Mapping[str, bool], numbers: int = 0
    ) -> None:
        self.workspace, self.numbers = workspace, numbers
        self._dtypes = {name: workspace.dtype(kind) for name, kind in is_complex.items()}
        (rows, nx), chunk = workspace.slab.shape, vectors.CHUNK_SIZE * workspace.real.itemsize
        gaps = np.arange(len(is_complex)) * STAGGER % 4096
        sizes = [rows * line_stride(nx, dtype) for dtype in self._dtypes.values()]
        chunks = (-(-(gaps + sizes) // chunk)).tolist()
        self._starts = np.cumsum([0, *chunks])[:-1]
        self._offsets = (self._starts * chunk + gaps).tolist()
        self.chunks, self.chunks_of_fields = sum(chunks) + bool(numbers), chunks
        self.bytes_per_point = sum(dtype.itemsize for dtype in self._dtypes.values())
        self._peaks = np.zeros(self.chunks)

    def vector(self, array: Array | None = None) -> "Vector":
        """A new zero vector, or a view of `array` as one."""
        return Vector(self, self.stack(1)[0] if array is None else array)

    def stack(self, count: int, dtype: type | None = None) -> Array:
        """Zero vectors as the rows of an array."""
        real, size = np.dtype(dtype or self.workspace.real), self.chunks * vectors.CHUNK_SIZE
        return aligned_zeros(count * size * real.itemsize).view(real).reshape(count, size)

    def storages(self, buffer: Buffer) -> dict[str, Storage]:
        """The fields of a vector that lies in `buffer`."""
        (rows, nx), extent = self.workspace.slab.shape, self.workspace.extent
        return {
            name: Storage(buffer, start, line_stride(nx, dtype), X, extent, rows, dtype)
            for start, (name, dtype) in zip(self._offsets, self._dtypes.items(), strict=True)
        }

    def combine(
        self, out: Array, weights: Reals, rows: Array, base: Array | None = None, factor: float = 1
    ) -> None:
        """out = factor × base + weights · rows."""
        vectors.combine(out, base, factor, weights, rows, self.workspace.threads())

    def copy(self, out: Array, x: Array) -> None:
        self.combine(out, np.zeros(0), x[None], x)

    def distance(self, x: Array, y: Array) -> Reals:
        """For each field, the largest difference in a real or an imaginary part."""
        vectors.distance(self._peaks, x, y, self.workspace.threads())
        return self.workspace.communicator.max(np.maximum.reduceat(self._peaks, self._starts))

    def products(self, x: Reals, rows: Reals) -> Reals:
        """The product of `x` with each of `rows`."""
        shares = np.empty((self.chunks, len(rows)))
        vectors.project(shares, x, rows, self.workspace.threads())
        return self.workspace.communicator.sum(shares.sum(axis=0))

    def product(self, x: Reals, y: Reals) -> float:
        return float(self.products(x, y[None])[0])


class Vector(Buffer):
    """A vector whose `values` programs can read. Setting `array` points them at another."""

    def __init__(self, space: VectorSpace, array: Array) -> None:
        super().__init__(array)
        self.space, self._storages = space, space.storages(self)
        self.values: Mapping[str, Any] = {name: source(x) for name, x in self._storages.items()}

    @property
    def numbers(self) -> Reals:
        if not self.space.numbers:
            return np.zeros(0)
        return self.space.workspace.communicator.broadcast(self.array[-self.space.numbers :].copy())

    @numbers.setter
    def numbers(self, values: Reals) -> None:
        is_first = self.space.workspace.communicator.rank == 0
        self.array[len(self.array) - self.space.numbers :] = values * is_first

    def outputs(self, fields: Mapping[str, Expression]) -> list[tuple[Expression, Storage]]:
        """What has a program write `fields` to this vector."""
        return [(fields[name], storage) for name, storage in self._storages.items()]

    def views(self) -> dict[str, Array]:
        """Its fields as arrays indexed [y, x]."""
        return {name: storage.view() for name, storage in self._storages.items()}

    def fill(self, arrays: Mapping[str, Array]) -> None:
        for name, view in self.views().items():
            view[...] = arrays[name]
