"""Fields that are yet to be computed. Arithmetic on them only records what is to be done.

Plain numbers mix in freely, and zeros and ones drop out. So one formula serves a curved surface
and a plane, where most of its terms vanish.
"""

import cmath
import math
from dataclasses import dataclass
from typing import Any

from .._kernels import Kernel
from .plans import Kind
from .storage import Extent, Storage, X


@dataclass(frozen=True, eq=False)
class Source:
    """Stored numbers: as rows, as columns, or as both."""

    homes: dict[int, Storage]


@dataclass(frozen=True)
class Transform:
    """The unnormalised transform of each line of `n` points."""

    kind: Kind
    axis: int
    n: int


@dataclass(frozen=True)
class LineKernel:
    """A compiled function of whole lines along `axis`, or along either if that is None."""

    kernel: Kernel
    axis: int | None


@dataclass(frozen=True)
class Stencil:
    """A derivative of this `order` along `direction`. It is computed row by row either way."""

    direction: int
    order: int
    axis = X


class Value:
    """The result of an `operation` on `inputs`. With no `extent`, it is the same everywhere.

    A string names a pointwise operation. `modes`, where present, is the value's spectrum.
    """

    __slots__ = ("extent", "inputs", "is_complex", "modes", "operation")
    __array_ufunc__ = None  # NumPy's numbers then leave the arithmetic to this class

    def __init__(
        self,
        operation: Any,
        inputs: tuple["Expression", ...],
        is_complex: bool,
        extent: Extent | None,
    ) -> None:
        self.operation, self.inputs = operation, inputs
        self.is_complex, self.extent = is_complex, extent
        self.modes: Expression | None = None

    def __add__(self, other: "Expression") -> "Expression":
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        return self if other == 0 else _pointwise("add", self, other)

    def __sub__(self, other: "Expression") -> "Expression":
        return self + -other

    def __rsub__(self, other: "Expression") -> "Expression":
        return -self + other

    def __neg__(self) -> "Expression":
        return self * -1

    def __mul__(self, other: "Expression") -> "Expression":
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        if other == 0 or other == 1:
            return self if other else 0
        field, factor = (other, self) if is_uniform(self) else (self, other)
        if isinstance(field, Value) and field.operation == "multiply" and field.extent:
            rest, first = field.inputs
            if is_uniform(factor) and is_uniform(first) and not is_complex(first * factor):
                return rest * (first * factor)
        return _pointwise("multiply", field, factor)

    def __truediv__(self, other: "Expression") -> "Expression":
        return self * (1 / other) if is_uniform(other) else _quotient(self, other)

    def __rtruediv__(self, other: "Expression") -> "Expression":
        return 0 if other == 0 else _quotient(other, self)

    def __pow__(self, power: int) -> "Expression":
        if power < 0:
            return 1 / self**-power
        return self ** (power - 1) * self if power else 1

    __radd__, __rmul__ = __add__, __mul__


Expression = Value | complex
_OPERANDS = (Value, int, float, complex)


class Parameter(Value):
    """A real number that programs read each time they run, so that it may be changed."""

    __slots__ = ("value",)

    def __init__(self, value: float = 0.0) -> None:
        super().__init__("parameter", (), False, None)
        self.value = value


def source(*homes: Storage, extent: Extent | None = None) -> Value:
    """What lies in a storage, or in one of rows and its twin of columns."""
    operation = Source({home.axis: home for home in homes})
    return Value(operation, (), homes[0].dtype.kind == "c", extent or homes[0].extent)


def as_field(x: Expression, extent: Extent, as_complex: bool = False) -> Value:
    """`x` at every point, even if it is one number."""
    if isinstance(x, Value) and x.extent and x.is_complex >= as_complex:
        return x
    return Value("copy", (x,), as_complex or is_complex(x), extent)


def is_uniform(x: Expression) -> bool:
    return not isinstance(x, Value) or x.extent is None


def sqrt(x: Expression) -> Expression:
    return _pointwise("sqrt", x) if isinstance(x, Value) else math.sqrt(x.real)


def positive_part(x: Expression) -> Expression:
    """max(x, 0), exactly."""
    return (x + sqrt(x * x)) / 2


def cis(angle: Expression) -> Expression:
    """exp(i × angle), to 1e-10 for an angle of up to 10: a series for a 32nd of it, squared."""
    if not isinstance(angle, Value):
        return cmath.exp(1j * angle)
    x = angle / 32
    x2 = x * x
    cos = 1 - x2 * (1 / 2 - x2 * (1 / 24 - x2 * (1 / 720 - x2 * (1 / 40320 - x2 / 3628800))))
    z = cos + x * (1 - x2 * (1 / 6 - x2 * (1 / 120 - x2 * (1 / 5040 - x2 / 362880)))) * 1j
    for _ in range(5):
        z = z * z
    return z


def conj(z: Expression) -> Expression:
    if not isinstance(z, Value):
        return z.conjugate()
    return _pointwise("conj", z) if z.is_complex else z


def real(z: Expression) -> Expression:
    if not isinstance(z, Value):
        return z.real
    return Value("real", (z,), False, z.extent) if z.is_complex else z


def inner(v: Expression, w: Expression) -> Expression:
    """(v, w) = Re(conj(v) w)."""
    if not (is_complex(v) and is_complex(w)):
        return real(v) * real(w)
    if not isinstance(v, Value) or not isinstance(w, Value):
        return real(conj(v) * w)
    return Value("inner", (v, w), False, v.extent or w.extent)


def abs2(z: Expression) -> Expression:
    """|z|²."""
    return inner(z, z)


def is_complex(x: Expression) -> bool:
    return x.is_complex if isinstance(x, Value) else isinstance(x, complex)


def _quotient(top: Expression, bottom: Expression) -> Expression:
    if is_complex(bottom):
        return top * conj(bottom) / abs2(bottom)
    return _pointwise("divide", top, bottom)


def _pointwise(operation: str, *inputs: Expression) -> Value:
    extent = None
    for x in inputs:
        if isinstance(x, Value) and x.extent:
            assert extent in (None, x.extent), "a field and a spectrum cannot be combined"
            extent = x.extent
    return Value(operation, inputs, any(map(is_complex, inputs)), extent)
