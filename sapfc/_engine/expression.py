"""Fields that are yet to be computed. Arithmetic on them only records what is to be done.

Plain numbers mix in freely, and zeros and ones drop out. So one formula serves a curved surface
and a plane, where most of its terms vanish.
"""

import cmath
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NoReturn

import numpy as np

from .._kernels import Kernel
from ..errors import InputError
from .plans import Kind
from .storage import Extent, Storage, X


@dataclass(frozen=True, eq=False)
class Source:
    """Stored numbers: as rows, as columns, or as both."""

    storages: dict[int, Storage]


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

    A string names a pointwise operation. `modes`, where present, is the value's spectrum. NumPy's
    elementary functions work on it, so that a user can write an energy as if for arrays.
    """

    __slots__ = ("extent", "inputs", "is_complex", "modes", "operation")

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

    def __pow__(self, exponent: "Expression") -> "Expression":
        return power(self, exponent)

    def __rpow__(self, base: "Expression") -> "Expression":
        return power(base, self)

    def __abs__(self) -> "Expression":
        return abs2(self) ** 0.5 if self.is_complex else positive_part(self) + positive_part(-self)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(x, np.ndarray) and x.ndim for x in inputs):
            raise InputError(
                "A field cannot be combined with an array. In a load, use sheet.value(array)."
            )
        if ufunc.__name__ not in _UFUNCS or method != "__call__" or options:
            _refuse(ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}")
        plain = (x.item() if isinstance(x, np.generic | np.ndarray) else x for x in inputs)
        return _UFUNCS[ufunc.__name__](*plain)

    def __array_function__(self, function: Any, _: object, args: Any, kwargs: Any) -> Any:
        return (
            getattr(self, function.__name__)
            if function in (np.real, np.imag)
            else _refuse(function.__name__)
        )

    def __lt__(self, other: object) -> NoReturn:
        raise InputError("A field has many values, so it cannot be compared; use np.maximum.")

    @property
    def real(self) -> "Expression":
        return real(self)

    @property
    def imag(self) -> "Expression":
        return real(self * -1j) if self.is_complex else 0

    def conjugate(self) -> "Expression":
        return conj(self)

    __radd__, __rmul__, conj = __add__, __mul__, conjugate
    __gt__ = __le__ = __ge__ = __lt__


Expression = Value | complex
_OPERANDS = (Value, int, float, complex)


class Parameter(Value):
    """A real number that programs read each time they run, so that it may be changed."""

    __slots__ = ("value",)

    def __init__(self, value: float = 0.0) -> None:
        super().__init__("parameter", (), False, None)
        self.value = value


def source(*storages: Storage, extent: Extent | None = None) -> Value:
    """What lies in a storage, or in one of rows and its twin of columns."""
    operation = Source({storage.axis: storage for storage in storages})
    return Value(operation, (), storages[0].dtype.kind == "c", extent or storages[0].extent)


def as_field(x: Expression, extent: Extent, as_complex: bool = False) -> Value:
    """`x` at every point, even if it is one number."""
    if isinstance(x, Value) and x.extent and x.is_complex >= as_complex:
        return x
    return Value("copy", (x,), as_complex or is_complex(x), extent)


def is_uniform(x: Expression) -> bool:
    return not isinstance(x, Value) or x.extent is None


def factored(x: Expression) -> tuple[Expression, Expression]:
    """x as a real factor that is the same everywhere, and the rest."""
    if isinstance(x, Value) and x.operation == "multiply":
        rest, factor = x.inputs
        if is_uniform(factor) and not is_complex(factor):
            return factor, rest
    return 1, x


FUNCTIONS: dict[str, Callable[[float], Any]] = {
    "sqrt": np.sqrt,
    "positive part": partial(max, 0.0),
    "step": lambda x: x > 0,
    **{name: getattr(np, name) for name in ("exp", "log", "tanh", "sin", "cos", "arctan")},
}
"""The real functions that the kernel has, in its own order."""


def function(name: str, x: Expression) -> Expression:
    """One of the `FUNCTIONS`."""
    if is_complex(x):
        if name != "exp":
            raise InputError(f"{name} is for real fields; take the real part, or abs(), first.")
        return function("exp", x.real) * (function("cos", x.imag) + 1j * function("sin", x.imag))
    return _pointwise(name, x) if isinstance(x, Value) else float(FUNCTIONS[name](x.real))


sqrt, positive_part = partial(function, "sqrt"), partial(function, "positive part")


def power(x: Expression, exponent: Expression) -> Expression:
    """x to any real power. If that is not a whole number, x must not be negative."""
    if not (isinstance(x, Value) and isinstance(exponent, int | float)):
        is_number = not (isinstance(x, Value) or isinstance(exponent, Value))
        return x**exponent if is_number else function("exp", exponent * function("log", x))
    if x.operation == "power":
        return power(x.inputs[0], x.inputs[1] * exponent)
    if exponent % 1:
        if x.is_complex:
            raise InputError("A complex field has whole powers only; take abs() of it first.")
        return _pointwise("power", x, exponent)
    if exponent < 0:
        return 1 / power(x, -exponent)
    if exponent > 4:
        half = power(x, exponent // 2)
        return half * half * power(x, exponent % 2)
    return power(x, exponent - 1) * x if exponent else 1


def cis(angle: Expression) -> Expression:
    """exp(i × angle) for an angle of up to 10, to 1e-10. It is much faster than sin and cos."""
    if not isinstance(angle, Value):
        return cmath.exp(1j * angle)
    return Value("cis", (angle,), True, angle.extent)


def for_the_kernel(x: Value) -> Expression:
    """The same value, if need be in terms of simpler operations that the kernel has."""
    match x.operation, x.inputs:
        case "power", (base, float(exponent)):
            if exponent % 0.5:
                return function("exp", exponent * function("log", base))
            return sqrt(base) ** int(2 * exponent)
        case "cis", (angle,):
            # A series for a 32nd of the angle, squared five times.
            a = angle / 32
            a2 = a * a
            cos = 1 - a2 * (
                1 / 2 - a2 * (1 / 24 - a2 * (1 / 720 - a2 * (1 / 40320 - a2 / 3628800)))
            )
            z = cos + a * (1 - a2 * (1 / 6 - a2 * (1 / 120 - a2 * (1 / 5040 - a2 / 362880)))) * 1j
            for _ in range(5):
                z = z * z
            return z
    return x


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


def _refuse(name: str) -> NoReturn:
    raise InputError(
        f"np.{name} cannot act on a field. An energy is computed point by point, with the "
        f"surface's operators and these functions of NumPy: {', '.join(_UFUNCS)}."
    )


def _quotient(top: Expression, bottom: Expression) -> Expression:
    if is_complex(bottom):
        return top * conj(bottom) / abs2(bottom)
    return _pointwise("divide", top, bottom)


def _pointwise(operation: str, *inputs: Expression) -> Value:
    extent, has_complex = None, False
    for x in inputs:
        if not isinstance(x, Value):
            has_complex = has_complex or isinstance(x, complex)
            continue
        has_complex = has_complex or x.is_complex
        if x.extent:
            assert extent in (None, x.extent), "a field and a spectrum cannot be combined"
            extent = x.extent
    return Value(operation, inputs, has_complex, extent)


OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "multiply": operator.mul,
    "divide": operator.truediv,
    **{each.__name__: each for each in (conj, real, inner, power, cis)},
    **{name: partial(function, name) for name in FUNCTIONS},
}
"""Each pointwise operation, for expressions and for plain numbers."""

_UFUNCS: dict[str, Callable[..., Any]] = {
    **{
        name: each
        for name, each in OPERATIONS.items()
        if isinstance(getattr(np, name, 0), np.ufunc)
    },
    "subtract": operator.sub,
    "negative": operator.neg,
    "absolute": abs,
    "conjugate": conj,
    "square": lambda x: x * x,
    "cosh": lambda x: (function("exp", x) + function("exp", -x)) / 2,
    "sinh": lambda x: (function("exp", x) - function("exp", -x)) / 2,
    "maximum": lambda x, y: y + positive_part(x - y),
    "minimum": lambda x, y: y - positive_part(y - x),
    "equal": operator.is_,
    "not_equal": operator.is_not,
}
