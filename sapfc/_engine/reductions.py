"""Sums and maxima over the grid, gathered line by line while a program runs."""

import numpy as np

from .._checks import Reals
from .._kernels import algebra
from .graph import Value, call
from .planes import Buffer, Plane
from .workspace import Workspace


class Reductions:
    """Numbers that a program leaves behind. Add them, then give `outputs` to the program."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.outputs: list[tuple[Value, Plane]] = []
        # Indexed [reduction, line, first or second number]; lines that do not exist stay zero.
        self._pairs = Buffer(np.zeros((0, max(workspace.extent), 2)))

    def add_integral(self, value: Value, weight: Value) -> None:
        """Add a row for `integrals`."""
        self._add(call(algebra.total, value, weight))

    def add_magnitude(self, value: Value) -> None:
        """Add a row for `magnitudes`."""
        self._add(call(algebra.magnitude, value))

    def integrals(self) -> Reals:
        """∫ value × weight dx dy and ∫ weight dx dy, a row for each that was added."""
        grid = self._workspace.grid
        with np.errstate(over="ignore", invalid="ignore"):
            sums = self._pairs.array.transpose(0, 2, 1).copy().sum(axis=2)
            return self._workspace.communicator.sum(sums) * (grid.dx * grid.dy)

    def magnitudes(self) -> Reals:
        """The root mean square and the largest modulus, a row for each; both NaN after a NaN."""
        communicator, (nx, ny), pairs = (
            self._workspace.communicator,
            self._workspace.extent,
            self._pairs.array,
        )
        with np.errstate(over="ignore", invalid="ignore"):
            squares = communicator.sum(pairs[..., 0].sum(axis=1)) / (nx * ny)
            return np.sqrt([squares, communicator.max(pairs[..., 1].max(axis=1)) + 0 * squares]).T

    def _add(self, pair: Value) -> None:
        axis, (count, *shape) = pair.sweep % 2, self._pairs.array.shape
        start, lines = self._pairs.array.nbytes, self._workspace.lines(axis, pair.extent)
        self._pairs.array = np.zeros((count + 1, *shape))
        self.outputs.append(
            (pair, Plane(self._pairs, start, 16, axis, pair.extent, lines, complex))
        )
