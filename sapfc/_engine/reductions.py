"""Sums and maxima over the grid, gathered line by line while a program runs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from .._checks import Reals
from .._kernels import Kernel, reductions
from .expression import Expression, LineKernel, Value, as_field
from .storage import EITHER, PAIR_BYTES, Buffer, Storage
from .workspace import Workspace


class Reductions(ABC):
    """Numbers that a program leaves behind if it is given `outputs`, with a row for each field."""

    _kernels: tuple[Kernel, Kernel]  # for a real and for a complex field
    _unused = 0.0  # what stands for the lines that a rank does not have

    def __init__(self, workspace: Workspace, fields: Iterable[Expression]) -> None:
        self._workspace, values = workspace, [as_field(x, workspace.extent) for x in fields]
        # Indexed [field, line, first or second number].
        self._pairs = np.full((len(values), max(workspace.extent), 2), self._unused)
        buffer, (_, lines, _) = Buffer(self._pairs), self._pairs.shape
        self.outputs: list[tuple[Expression, Storage]] = []
        for row, value in enumerate(values):
            pair = Value(LineKernel(self._kernels[value.is_complex], None), (value,), True, (1, 1))
            start, dtype = row * lines * PAIR_BYTES, np.dtype(complex)
            storage = Storage(buffer, start, PAIR_BYTES, EITHER, (1, 1), lines, dtype)
            self.outputs.append((pair, storage))

    def __call__(self) -> Reals:
        totals, communicator = np.empty((3, len(self._pairs))), self._workspace.communicator
        reductions.gather(self._pairs, totals)
        if communicator.size > 1:
            with np.errstate(over="ignore", invalid="ignore"):
                ranks = communicator.stack(totals)
                totals[0], totals[1:] = ranks[:, 0].sum(axis=0), ranks[:, 1:].max(axis=0)
        return self._read(totals)

    @abstractmethod
    def _read(self, totals: Reals) -> Reals:
        """The result, from the sum of the lines' first numbers and the largest of both."""


class Integrals(Reductions):
    """∫ f dx dy of real fields."""

    _kernels = reductions.total, reductions.total

    def _read(self, totals: Reals) -> Reals:
        with np.errstate(over="ignore"):
            return totals[0] * (self._workspace.grid.dx * self._workspace.grid.dy)


class Magnitudes(Reductions):
    """The root mean square and the largest modulus; both are NaN after a NaN."""

    _kernels = reductions.real_magnitude, reductions.complex_magnitude

    def _read(self, totals: Reals) -> Reals:
        totals[0] /= math.prod(self._workspace.extent)
        np.maximum(totals[0], totals[2], out=totals[1])  # only the sum is sure to show a NaN
        return np.sqrt(totals[:2]).T


class Extremes(Reductions):
    """The highest value and the negative of the lowest, over both parts of a complex field."""

    _kernels, _unused = (reductions.extremes, reductions.extremes), -np.inf

    def _read(self, totals: Reals) -> Reals:
        return totals[1:].T
