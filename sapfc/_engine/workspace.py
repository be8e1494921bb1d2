"""The memory, threads and ranks that the programs on one grid share."""

import copy
import threading

import numpy as np

from ..errors import InputError
from ..grid import Grid, slab_of
from .machine.communicator import Communicator
from .machine.governor import MOST_POINTS, Governor
from .machine.memory import aligned_zeros, release_garbage, require_memory
from .machine.threads import cores, threads_for
from .storage import PAIR_BYTES, Buffer, Extent, Storage, X, line_stride


class Workspace:
    """Holds one arena for the intermediates of all programs, which take turns in it.

    Attributes:
        real: the floating-point type of its fields and programs.
    """

    def __init__(self, grid: Grid, communicator: Communicator, threads: int | None) -> None:
        if grid.shape[0] != grid.ny:
            raise InputError("grid is one rank's slab; pass the whole grid, model.grid.")
        if communicator.size > grid.ny:
            raise InputError(
                f"{communicator.size} ranks cannot share {grid.ny} rows; use at most one rank "
                "for each row."
            )
        self.grid, self.communicator = grid, communicator
        self.extent: Extent = (grid.nx, grid.ny)
        self.slab = slab_of(grid, communicator.share(grid.ny))
        self.lock = threading.RLock()
        self.arena = Buffer(np.zeros(0, np.uint8))
        self.scratch = Buffer(np.zeros((1, 0), np.uint8))
        self.real: np.dtype = np.dtype(np.float64)
        # The clock of one rank would count its waits for the others.
        is_governed = communicator.size == 1 and grid.nx * grid.ny <= MOST_POINTS
        self.governor = Governor() if is_governed else None
        self._requested = threads
        neighbours = communicator.gather_on_machine(cores())
        self._sharers = sum(1 for theirs in neighbours if theirs & cores())
        self._neighbours = len(neighbours)

    def threads(self) -> int:
        """The threads to use now."""
        if self.governor and not self.governor.allows_threads:
            return 1
        points = self.grid.nx * self.grid.ny // self.communicator.size
        return threads_for(points, self._requested, self._sharers)

    def lines(self, axis: int, extent: Extent) -> int:
        """How many of the lines along `axis` this rank holds."""
        return len(self.communicator.share(extent[1 - axis]))

    def with_precision(self, real: type) -> "Workspace":
        """A workspace for another floating-point type, with the same memory and threads."""
        twin = copy.copy(self)
        twin.real = np.dtype(real)
        return twin

    def dtype(self, is_complex: bool) -> np.dtype:
        return np.dtype(self.real.char.upper()) if is_complex else self.real

    def storage(self, is_complex: bool, axis: int = X, extent: Extent | None = None) -> Storage:
        """New zeroed storage, by default of this rank's rows."""
        extent, dtype = extent or self.extent, self.dtype(is_complex)
        lines = self.lines(axis, extent)
        stride = line_stride(extent[axis], dtype) if extent[axis] > 1 else PAIR_BYTES
        return Storage(Buffer(aligned_zeros(lines * stride)), 0, stride, axis, extent, lines, dtype)

    def table(self, is_complex: bool, axis: int, extent: Extent) -> Storage:
        """One zeroed line that stands for all those along `axis`."""
        dtype = self.dtype(is_complex)
        line = aligned_zeros(line_stride(extent[axis], dtype))
        return Storage(Buffer(line), 0, 0, axis, extent, 1, dtype)

    def require(self, bytes_per_point: float, what: str) -> None:
        """Refuse, on every rank, work that takes more memory than is left."""
        grid, problem = self.grid, None
        needed = bytes_per_point * grid.nx * grid.ny * self._neighbours / self.communicator.size
        release_garbage(needed)
        try:
            require_memory(needed, f"{what} on {grid.nx} × {grid.ny} points", self._neighbours)
        except InputError as error:
            problem = error
        self.communicator.raise_together(problem)

    def reserve(self, arena: int, scratch: int, threads: int) -> None:
        """Grow the arena and each thread's scratch to at least these sizes."""
        if self.arena.array.size < arena:
            self.arena.array = aligned_zeros(arena)
        rows, size = self.scratch.array.shape
        if rows < threads or size < scratch:
            rows, size = max(rows, threads), max(size, scratch)
            self.scratch.array = aligned_zeros(rows * size).reshape(rows, size)
