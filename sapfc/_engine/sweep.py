"""Fields that the fused Monge-patch kernel computes, before the passes of a program read them."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from .._checks import Reals
from .._kernels import monge
from .expression import Expression, Source, Value, source
from .storage import Buffer, Storage, X, line_stride, staggered
from .workspace import Workspace


def stored_rows(x: Expression) -> Storage | None:
    """Where the rows of a field lie, if it is stored and not computed."""
    if isinstance(x, Value) and isinstance(x.operation, Source):
        return x.operation.storages.get(X)
    return None


class Sweep:
    """One call of the kernel. A program runs it for those of its results that it reads.

    Args:
        inputs: the height and the amplitudes.
        numbers: gives the kernel's parameters as they are now.
    """

    def __init__(
        self, workspace: Workspace, inputs: Sequence[Storage], numbers: Callable[[], Reals]
    ) -> None:
        self._workspace, self._inputs, self._numbers = workspace, inputs, numbers
        self.kernels = monge.kernels(workspace.real)
        self.bytes_sent = 2 * self.kernels.HALO_ROWS * sum(each.stride for each in inputs)

    def result(self, name: str, index: int = 0, *, is_complex: bool = False) -> Value:
        """A result by its name in the kernel's `PLACES`, and its component or wave."""
        workspace, dtype = self._workspace, self._workspace.dtype(is_complex)
        rows, stride = len(workspace.slab.rows), line_stride(workspace.extent[X], dtype)
        buffer = Swept(self, self.kernels.PLACES[name] + index, (rows, stride))
        return source(Storage(buffer, 0, stride, X, workspace.extent, rows, dtype))

    def __call__(self, results: Iterable["Swept"], threads: int) -> None:
        workspace, ranks = self._workspace, self._workspace.communicator
        inputs = [each.memory().reshape(each.lines, -1) for each in self._inputs]
        halos = []
        if ranks.size > 1:
            halos = [ranks.halo(rows, workspace.grid.ny, self.kernels.HALO_ROWS) for rows in inputs]
        wanted = {each.place: each.array for each in results}
        workspace.reserve(0, self.kernels.SCRATCH_BYTES, threads)
        numbers, nx = self._numbers(), workspace.extent[X]
        self.kernels.sweep(numbers, nx, inputs, halos, wanted, workspace.scratch.array, threads)


class Swept(Buffer):
    """The memory of one result. It has some only while a program that reads it runs."""

    def __init__(self, sweep: Sweep, place: int, shape: tuple[int, int]) -> None:
        super().__init__(np.zeros(0, np.uint8))
        self.sweep, self.place, self.shape = sweep, place, shape


def run_sweeps(workspace: Workspace, results: Sequence[Swept], start: int, threads: int) -> None:
    """Compute `results` into the workspace's arena, from the byte `start`."""
    sizes = [each.shape[0] * each.shape[1] for each in results]
    workspace.reserve(start + sum(map(staggered, sizes)), 0, threads)
    for each, size in zip(results, sizes, strict=True):
        each.array = workspace.arena.array[start : start + size].reshape(each.shape)
        start += staggered(size)
    for sweep in dict.fromkeys(each.sweep for each in results):
        sweep((each for each in results if each.sweep is sweep), threads)
