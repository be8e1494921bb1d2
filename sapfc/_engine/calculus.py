"""Derivatives, Fourier multipliers and sums of values."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from .._checks import Complexes, Reals
from .._kernels import Kernel, algebra, fourier
from .graph import Value, backward, call, call_many, forward, source
from .planes import Buffer, Plane, X, Y
from .workspace import Workspace

Multiplier = Callable[[Value, float], Value]
"""Given a spectrum and a constant, multiplies the spectrum by a symbol and by that constant."""


def table(values: Reals | Complexes, axes: Sequence[int] = (X, Y)) -> Value:
    """One line that stands for every line. It is read when the program runs."""
    buffer, n = Buffer(values), len(values)
    dtype = complex if np.iscomplexobj(values) else float
    return source(*(Plane(buffer, 0, 0, axis, (n, n), 1, dtype) for axis in axes))


def uniform(workspace: Workspace, value: float) -> Value:
    """A constant field."""
    return table(np.full(max(workspace.extent), value, float))


def combine(weights: Reals | tuple[float, ...], *values: Value, axis: int | None = None) -> Value:
    """A weighted sum of up to three values. It stays in Fourier space if one of them is there."""
    kernel = (algebra.scale, algebra.add, algebra.add_three)[len(values) - 1]
    result = call(kernel, *values, weights, axis=axis)
    if any(value.spectrum for value in values) and not any(value.is_uniform for value in values):
        result.spectrum = functools.cache(lambda: call(kernel, *map(spectrum, values), weights))
    return result


def weigh(value: Value, weight: Value | None) -> Value:
    """`value` times a real field, or itself if there is none."""
    return value if weight is None else call(algebra.multiply, value, weight, (1.0,))


def spectrum(value: Value) -> Value:
    """The 2-D transform, as columns."""
    return value.spectrum() if value.spectrum else _transformed(value)


def _transformed(value: Value) -> Value:
    if value.transformed is None:
        value.transformed = forward(forward(value, X), Y)
    return value.transformed


class Waves:
    """The wave vectors of real fields, or those of an amplitude, shifted by its carrier k.

    Its derivatives are D = ∂ + ik. On an even grid the Nyquist mode is as much +w as −w, so it gets
    the mean of both: ∂ gives zero, while ∂∂ gives −w². That keeps mirror symmetry, and damps it.
    """

    def __init__(self, workspace: Workspace, dtype: type) -> None:
        self.dtype, self._workspace = dtype, workspace
        nx, ny = workspace.extent
        self.extent = (nx // 2 + 1 if dtype is float else nx, ny)
        self.k = np.zeros(2)
        self._first = [np.empty(nx, complex), np.empty(ny, complex)]
        self._second = [np.empty(nx), np.empty(ny)]
        self._nyquist = [np.empty(2), np.empty(2)]
        self._along = np.empty(ny)
        self._across = workspace.plane(complex, Y, (self.extent[X], 1))
        self._first_table = [table(line) for line in self._first]
        self.shift((0.0, 0.0))

    def shift(self, k: Sequence[float] | Reals) -> None:
        """Change the carrier, also in programs that are already built."""
        self.k[:] = k
        grid, squares = self._workspace.grid, []
        for axis, (n, spacing) in enumerate([(grid.nx, grid.dx), (grid.ny, grid.dy)]):
            w = 2 * np.pi * np.fft.fftfreq(n, spacing)
            unseen = np.zeros(n)
            if n % 2 == 0:
                unseen[n // 2], w[n // 2] = w[n // 2] ** 2, 0
            squares.append((w + self.k[axis]) ** 2 + unseen)
            self._first[axis][:] = (-1 + 1j) * (w + self.k[axis]) / n
            self._second[axis][:] = -squares[axis] / n
            self._nyquist[axis][:] = n // 2, -unseen[n // 2] / n
        self._along[:] = squares[Y]
        self._across.view()[:, 0] = squares[X][self._workspace.communicator.share(self.extent[X])]

    def tabulate(self, plane: Plane, symbol: Callable[[Reals], Reals]) -> None:
        """Fill a plane of the spectrum's columns with a function of |w + k|²."""
        values, across = plane.view(), self._across.view().real
        block = max(1, 2**13 // len(self._along))  # keeps the temporaries in cache
        for first in range(0, len(values), block):
            values[first : first + block] = symbol(across[first : first + block] + self._along)

    def derivative(self, f: Value, axis: int) -> tuple[Value, Value]:
        """D f along `axis`, and what `divergence` needs to know of the Nyquist mode."""
        return self._differentiate(forward(f, axis), axis)

    def first_and_second(self, f: Value, axis: int) -> tuple[Value, Value]:
        """D f and D D f along `axis`."""
        modes = forward(f, axis)
        second = call(algebra.multiply, modes, table(self._second[axis]), (1.0,))
        return self._differentiate(modes, axis)[0], self._points(second, axis)

    def divergence(self, flux: Value, axis: int, unseen: Value) -> Value:
        """D of a flux along `axis`, where the flux came from `derivative`."""
        first = self._first_table[axis]
        modes = call(fourier.diverge, forward(flux, axis), first, self._nyquist[axis], unseen)
        return self._points(modes, axis)

    def polynomial(self, coefficients: Reals | tuple[float, ...]) -> Multiplier:
        """The symbol c₀ + c₁s + c₂s² + c₃s³ with s = |w + k|²."""
        return self._cubic(fourier.polynomial, coefficients)

    def resolvent(self, coefficients: Reals | tuple[float, ...]) -> Multiplier:
        """One over that polynomial."""
        return self._cubic(fourier.resolvent, coefficients)

    def apply(self, multiplier: Multiplier, f: Value) -> Value:
        """The field whose spectrum is that of `f` times a symbol."""
        return self.synthesize(multiplier, spectrum(f))

    def synthesize(self, multiplier: Multiplier, modes: Value) -> Value:
        """The field whose spectrum is `modes` times a symbol."""
        nx, ny = self._workspace.extent
        result = self.points(multiplier(modes, 1 / (nx * ny)))
        result.spectrum = functools.cache(lambda: multiplier(modes, 1.0))
        return result

    def points(self, modes: Value) -> Value:
        """The sum of the waves whose amplitudes are `modes`."""
        return self._points(backward(modes, Y, complex, self.extent[Y]), X)

    def _cubic(self, kernel: Kernel, coefficients: Reals | tuple[float, ...]) -> Multiplier:
        along, across = table(self._along), source(self._across)
        return lambda modes, scale: call(
            kernel, modes, along, across, coefficients, (scale,), axis=Y
        )

    def _differentiate(self, modes: Value, axis: int) -> tuple[Value, Value]:
        first = self._first_table[axis]
        modes, unseen = call_many(fourier.differentiate, modes, first, self._nyquist[axis])
        return self._points(modes, axis), unseen

    def _points(self, modes: Value, axis: int) -> Value:
        return backward(modes, axis, self.dtype, self._workspace.extent[axis])
