"""Derivatives by central stencils, which need no transform and no transpose."""

import functools
from collections.abc import Sequence

import numpy as np

from .._checks import Reals
from .._kernels.stencils import POINTS_EACH_WAY
from .expression import Expression, Stencil, Value, as_field, source
from .fourier import FourierBasis
from .storage import X, Y
from .workspace import Workspace

BANDS = (0.7, 0.8)
"""The share of the grid's wave numbers over which the first and the second derivative hold."""
_DISTANCES = np.arange(1, POINTS_EACH_WAY + 1)


class StencilBasis(FourierBasis):
    """Its multipliers in Fourier space are the stencils' own symbols, and so agree with them."""

    axes = (X,)

    def __init__(self, workspace: Workspace, is_complex: bool = False) -> None:
        self._weights = [workspace.table(False, X, (2 * POINTS_EACH_WAY + 3, 1)) for _ in (X, Y)]
        self._sources = [source(table) for table in self._weights]
        super().__init__(workspace, is_complex)

    def shift(self, k: Sequence[float] | Reals) -> None:
        super().shift(k)
        (odd, even), grid = weights(), self.workspace.grid
        for table, step, part in zip(self._weights, (grid.dx, grid.dy), k, strict=True):
            second = np.array([-2 * even.sum(), *even]) / step**2
            table.view()[0] = [*odd / step, *second, part, 1 + self.is_complex]

    def derivative(self, f: Expression, axis: int) -> Expression:
        return self._stencil(f, axis, 1)

    def second_derivative(self, f: Expression, axis: int) -> Expression:
        return self._stencil(f, axis, 2)

    def mixed_derivative(self, f: Expression) -> Expression:
        # In this order only f itself needs its neighbouring rows.
        return self.derivative(self.derivative(f, Y), X)

    def _stencil(self, f: Expression, axis: int, order: int) -> Expression:
        if f == 0:
            return 0
        field = as_field(f, self.workspace.extent, self.is_complex)
        inputs = field, self._sources[axis]
        return Value(Stencil(axis, order), inputs, self.is_complex, field.extent)

    def _symbols(self, axis: int) -> tuple[Reals, Reals]:
        grid, (odd, even) = self.workspace.grid, weights()
        step, phases = (
            (grid.dx, grid.dy)[axis],
            2 * np.pi * np.fft.fftfreq(self.workspace.extent[axis]),
        )
        first, second = _responses(phases)
        return first @ odd / step, second @ even / step**2


@functools.cache
def weights() -> list[Reals]:
    """Those of ∂ and ∂∂ at distances from 1 to 6.

    They are of fourth order for long waves, and otherwise fit their band by least squares. That
    leaves under a third of the error of Taylor's twelfth order on a dislocation's core.
    """
    found = []
    for order, band in enumerate(BANDS, 1):
        phases = np.linspace(0, band * np.pi, 200)
        responses = _responses(phases)[order - 1]
        moments = np.array([2 / order * _DISTANCES**order, _DISTANCES ** (order + 2)])
        system = np.block([[responses.T @ responses, moments.T], [moments, np.zeros((2, 2))]])
        found.append(np.linalg.solve(system, [*responses.T @ phases**order, 1, 0])[:-2])
    return found


def _responses(phases: Reals) -> tuple[Reals, Reals]:
    """What each weight adds to the symbols of −i∂ and −∂∂, for these phases per point."""
    angles = np.outer(phases, _DISTANCES)
    return 2 * np.sin(angles), 4 * np.sin(angles / 2) ** 2
