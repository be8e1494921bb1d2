"""Derivatives and multipliers by Fourier transforms."""

from collections.abc import Callable, Sequence

import numpy as np

from .._checks import Reals
from .._kernels import fourier
from .expression import (
    Expression,
    LineKernel,
    Parameter,
    Transform,
    Value,
    as_field,
    is_uniform,
    source,
)
from .storage import Storage, X, Y, resized
from .workspace import Workspace


class FourierBasis:
    """The waves exp(iw·r) of real fields, or those of an amplitude with the wave vector k.

    Its derivatives are D = ∂ + ik. On an even grid the Nyquist mode is as much +w as −w, so it gets
    the mean of both: ∂ gives zero, while ∂∂ gives −w². That keeps mirror symmetry, and damps it.

    Attributes:
        s: the symbol |w + k|² of −D·D, over the spectrum.
        extent: that of a spectrum.
        wave_vector: the numbers that `k` has now.
    """

    axes: tuple[int, ...] = (X, Y)
    """Those along which its derivatives have the passes run."""

    def __init__(self, workspace: Workspace, is_complex: bool = False) -> None:
        self.workspace, self.is_complex = workspace, is_complex
        self.extent = self._line_modes(X)
        self.k: tuple[Expression, ...] = (Parameter(), Parameter()) if is_complex else (0, 0)
        self._first, self._second = (
            [workspace.table(kind, axis, self._line_modes(axis)) for axis in (X, Y)]
            for kind in (True, False)
        )
        self._nyquist = [workspace.table(False, axis, (2, 2)) for axis in (X, Y)]
        self._along = workspace.table(False, Y, self.extent)
        self._across = workspace.storage(False, Y, (self.extent[X], 1))
        self._tables = {x: source(x) for x in (*self._first, *self._second, *self._nyquist)}
        self.s = source(self._along) + source(self._across, extent=self.extent)
        self.wave_vector: tuple[float, ...] = ()
        self._stretch: tuple[float, ...] = (1.0, 1.0)
        self.shift((0.0, 0.0))

    def shift(self, k: Sequence[float] | Reals) -> None:
        """Change the wave vector, also in programs that are already built."""
        if self.wave_vector == tuple(k):
            return
        self.wave_vector, self._squares = tuple(k), []
        for axis, n in enumerate(self.workspace.extent):
            if isinstance(part := self.k[axis], Parameter):
                part.value = k[axis]
            first, second = self._symbols(axis)
            nyquist_term = second - first**2
            self._squares.append((first + k[axis]) ** 2 + nyquist_term)
            modes = self._first[axis].length
            self._first[axis].view()[0] = (-1 + 1j) * (first[:modes] + k[axis]) / n
            self._second[axis].view()[0] = -self._squares[axis][:modes] / n
            self._nyquist[axis].view()[0] = n // 2, -nyquist_term[n // 2] / n
        self._squares[X] = self._squares[X][self.workspace.communicator.share(self.extent[X])]
        self._along.view()[0], self._across.view()[:, 0] = self._squares[Y], self._squares[X]

    def stretch(self, factors: Reals) -> None:
        """Likewise take the sides of the box to be longer by these factors."""
        if self._stretch != tuple(factors):
            k, self.wave_vector, self._stretch = self.wave_vector, (), tuple(factors)
            self.shift(k)

    def derivative(self, f: Expression, axis: int) -> Expression:
        """D f along `axis`."""
        if f == 0:
            return 0
        inputs = self._forward(f, axis), self._tables[self._first[axis]]
        operation = LineKernel(fourier.differentiate, axis)
        return self._backward(Value(operation, inputs, True, inputs[0].extent), axis)

    def second_derivative(self, f: Expression, axis: int) -> Expression:
        """D D f along `axis`."""
        return self._backward(self._forward(f, axis) * self._tables[self._second[axis]], axis)

    def sum_of_derivatives(self, f: Expression, g: Expression, axis: int) -> Expression:
        """D f + D D g along `axis`, with one transform back."""
        parts = self.derivative(f, axis), g != 0 and self.second_derivative(g, axis)
        modes = [part.inputs[0] for part in parts if isinstance(part, Value)]
        return self._backward(sum(modes), axis) if modes else 0

    def shortest_wave(self, f: Expression, axis: int) -> Expression:
        """The Nyquist mode of `f` along `axis` times its wave number, which D leaves out."""
        if (n := self.workspace.extent[axis]) % 2:
            return 0
        weights = np.sqrt(self._symbols(axis)[1]) * (2 * np.arange(n) == n) / n
        return self._backward(self.band(f, axis, weights), axis)

    def fourth_difference(self, f: Expression, axis: int) -> Expression:
        """The sum of five neighbours along `axis`, with the weights 1, −4, 6, −4, 1."""
        n = self.workspace.extent[axis]
        weights = (2 * np.sin(np.pi * np.arange(n) / n)) ** 4 / n
        return self._backward(self.band(f, axis, weights), axis)

    def mixed_derivative(self, f: Expression) -> Expression:
        """D_x D_y f."""
        return self.derivative(self.derivative(f, X), Y)

    def divergence(self, flux: Expression, axis: int, f: Expression) -> Expression:
        """D of a flux along `axis`, where the flux came from the derivatives of `f`."""
        if self.workspace.extent[axis] % 2 or flux == 0:
            return self.derivative(flux, axis)
        extent, nyquist = self._line_modes(axis), self._tables[self._nyquist[axis]]
        operation, inputs = LineKernel(fourier.nyquist_term, axis), self._forward(f, axis)
        term = Value(operation, (inputs, nyquist), True, resized(extent, axis, 1))
        parts = self._forward(flux, axis), self._tables[self._first[axis]], nyquist, term
        return self._backward(Value(LineKernel(fourier.diverge, axis), parts, True, extent), axis)

    def band(self, f: Expression, axis: int, weights: Reals) -> Expression:
        """The transform of each line along `axis`, times a weight for each frequency."""
        table = self.workspace.table(False, axis, self._line_modes(axis))
        table.view()[0] = weights[: table.length]
        return self._forward(f, axis) * source(table)

    def spectrum(self, f: Expression) -> Expression:
        """The amplitude of each wave in `f`, as columns."""
        modes, rest = _in_parts(f)
        if rest == 0:
            return modes
        rows, (nx, ny) = self._forward(rest, X), self.workspace.extent
        return modes + Value(Transform("forward", Y, ny), (rows,), True, self.extent) / (nx * ny)

    def field(self, modes: Expression) -> Expression:
        """The sum of the waves whose amplitudes are `modes`."""
        if modes == 0:
            return 0
        operation = Transform("backward", Y, self.extent[Y])
        result = self._backward(Value(operation, (modes,), True, self.extent), X)
        result.modes = modes
        return result

    def filtered(self, symbol: Expression, f: Expression) -> Expression:
        """The field whose spectrum is that of `f` times a function of `s`."""
        return self.field(symbol * self.spectrum(f))

    def mean(self, f: Expression) -> Expression:
        """The mean of a real field over the box, at every point."""
        only_the_first = self.workspace.storage(False, Y, self.extent)
        self.tabulate(only_the_first, lambda s: 1.0 * (s == 0))
        return self.filtered(source(only_the_first), f)

    def translation(self) -> "Translation":
        return Translation(self, [self._symbols(axis)[0] for axis in (X, Y)])

    def tabulate(self, table: Storage, symbol: Callable[[Reals], Reals]) -> None:
        """Fill a storage of the spectrum's columns with a function of s."""
        values, (across, along) = table.view(), self._squares
        block = max(1, 2**13 // len(along))  # keeps the temporaries in cache
        for first in range(0, len(values), block):
            values[first : first + block] = symbol(across[first : first + block, None] + along)

    def wave_numbers(self) -> tuple[Reals, Reals]:
        """The symbols of −i∂x and −i∂y, which broadcast to a storage of the spectrum's columns."""
        mine = self.workspace.communicator.share(self.extent[X])
        return self._symbols(X)[0][mine][:, None], self._symbols(Y)[0]

    def _symbols(self, axis: int) -> tuple[Reals, Reals]:
        """Those of −i∂ and of −∂∂ for each wave along an axis."""
        grid, n = self.workspace.grid, self.workspace.extent[axis]
        w = 2 * np.pi * np.fft.fftfreq(n, (grid.dx, grid.dy)[axis] * self._stretch[axis])
        return w * (2 * np.arange(n) != n), w**2

    def _line_modes(self, axis: int) -> tuple[int, int]:
        extent = self.workspace.extent
        return extent if self.is_complex else resized(extent, axis, extent[axis] // 2 + 1)

    def _forward(self, f: Expression, axis: int) -> Value:
        extent = self.workspace.extent
        points = as_field(f, extent, self.is_complex)
        assert points.is_complex == self.is_complex, "a complex field needs a complex basis"
        operation = Transform("forward" if self.is_complex else "real forward", axis, extent[axis])
        return Value(operation, (points,), True, self._line_modes(axis))

    def _backward(self, modes: Expression, axis: int) -> Value:
        extent = self.workspace.extent
        kind = Transform("backward" if self.is_complex else "real backward", axis, extent[axis])
        return Value(kind, (modes,), self.is_complex, extent)


class Translation:
    """The `symbol` exp(−iw·U) that moves a field by U, which may be `set` at any time."""

    def __init__(self, basis: FourierBasis, wave_numbers: list[Reals]) -> None:
        workspace, extent = basis.workspace, basis.extent
        self._wx, self._wy = (
            wave_numbers[X][workspace.communicator.share(extent[X])],
            wave_numbers[Y],
        )
        self._along = workspace.table(True, Y, extent)
        self._across = [workspace.storage(False, Y, (extent[X], 1)) for _ in "cs"]
        cos, sin = (source(part, extent=extent) for part in self._across)
        self.symbol = source(self._along) * cos + source(self._along) * sin * -1j
        self.set(np.zeros(2))

    def set(self, displacement: Reals) -> None:
        self._along.view()[0] = np.exp(-1j * displacement[Y] * self._wy)
        for part, function in zip(self._across, (np.cos, np.sin), strict=True):
            part.view()[:, 0] = function(displacement[X] * self._wx)


def _in_parts(f: Expression) -> tuple[Expression, Expression]:
    """Split a weighted sum in the spectrum of its terms that have one at hand, and the others."""
    if isinstance(f, Value):
        if f.modes is not None:
            return f.modes, 0
        if f.operation == "add":
            (modes, rest), (more_modes, more) = map(_in_parts, f.inputs)
            if modes != 0 or more_modes != 0:
                return modes + more_modes, rest + more
        elif f.operation == "multiply" and is_uniform(weight := f.inputs[1]):
            modes, rest = _in_parts(f.inputs[0])
            if modes != 0:
                return weight * modes, weight * rest
    return 0, f
