"""Derivatives of an energy density, by the chain rule in reverse.

An energy is first written in `variable`s. Its `slopes` are expressions of the same variables, and a
`Substitution` then puts real fields in their place. The slope with respect to a complex z is
∂e/∂z*, so the energy changes by twice the inner product of that slope with the change of z.
"""

from collections.abc import Callable, Mapping
from typing import Any

from .expression import OPERATIONS, Expression, Value, conj, function, inner, is_complex, real
from .storage import Extent

DERIVATIVES: dict[str, Callable[..., Any]] = {
    "sqrt": lambda y, x: 0.5 / y,
    "positive part": lambda y, x: function("step", x),
    "step": lambda y, x: 0,
    "exp": lambda y, x: y,
    "log": lambda y, x: 1 / x,
    "tanh": lambda y, x: 1 - y * y,
    "sin": lambda y, x: function("cos", x),
    "cos": lambda y, x: -function("sin", x),
    "arctan": lambda y, x: 1 / (1 + x * x),
    "power": lambda y, x, exponent: exponent * x ** (exponent - 1),
}
"""dy/dx of each real function y(x)."""


class Operator:
    """An operation on a whole field, such as a Laplacian. It stays abstract until substituted."""

    def adjoint(self, slope: Expression, *inputs: Expression) -> tuple[Expression, ...]:
        """The energy's slope with respect to each input, given that with respect to the result."""
        raise NotImplementedError


def variable(extent: Extent, is_complex: bool = False) -> Value:
    """A field that stands for any other."""
    return Value(object(), (), is_complex, extent)


class Substitution:
    """Call it on an expression, to get it with each variable replaced. Equal parts become one.

    Args:
        bindings: what replaces each variable.
        apply: gives the result of an `Operator` on its replaced inputs. Without it they stay.
    """

    def __init__(
        self, bindings: Mapping[Value, Expression], apply: Callable[..., Expression] | None = None
    ) -> None:
        self._known, self._apply = dict(bindings), apply
        self._distinct: dict[tuple[Any, ...], Expression] = {}

    def __call__(self, x: Expression) -> Any:
        if not isinstance(x, Value):
            return x
        if (found := self._known.get(x)) is not None:
            return found
        if not _is_traced(x):
            return x
        key = x.operation, *map(self, x.inputs)
        if (found := self._distinct.get(key)) is None:
            found = self._distinct[key] = self._result(x, key[1:])
        self._known[x] = found
        return found

    def _result(self, x: Value, inputs: tuple[Expression, ...]) -> Expression:
        if not isinstance(x.operation, Operator):
            return OPERATIONS[x.operation](*inputs)
        if self._apply is None:
            return Value(x.operation, inputs, x.is_complex, x.extent)
        return self._apply(x.operation, *inputs)


def parts_of(total: Expression) -> list[Value]:
    """All the fields that `total` is made of, each after its own inputs."""
    found: dict[Value, None] = {}

    def visit(x: Expression) -> None:
        if isinstance(x, Value) and x.extent and x not in found:
            for each in x.inputs if _is_traced(x) else ():
                visit(each)
            found[x] = None

    visit(total)
    return list(found)


def slopes(total: Expression) -> dict[Value, Expression]:
    """The derivative of a real `total` with respect to each of its parts."""
    found: dict[Any, Expression] = {total: 1}
    for y in reversed(parts_of(total)):
        if _is_traced(y) and (slope := found.get(y, 0)) != 0:
            for x, share in zip(y.inputs, _chain_rule(y, slope), strict=False):
                if isinstance(x, Value) and x.extent:
                    found[x] = found.get(x, 0) + share
    return found


def _is_traced(x: Value) -> bool:
    """Whether it may depend on a variable. Stored maps and their transforms do not."""
    return bool(x.extent) and (isinstance(x.operation, Operator) or x.operation in OPERATIONS)


def _chain_rule(y: Value, slope: Expression) -> tuple[Expression, ...]:
    """What the slope with respect to y adds to those of its inputs."""

    def through(factor: Expression, x: Expression) -> Expression:
        """That of x, where y changes by `factor` times the change of x."""
        if y.is_complex and not is_complex(x):
            return 2 * inner(factor, slope)
        return conj(factor) * slope

    match y.operation, y.inputs:
        case Operator() as operator, inputs:
            return operator.adjoint(slope, *inputs)
        case "add", (a, b):
            return through(1, a), through(1, b)
        case "multiply", (a, b):
            return (2 * through(a, a),) if a is b else (through(b, a), through(a, b))
        case "divide", (a, b):
            return slope / b, -through(y, b) / b
        case "inner", (v, w):
            return (slope * v,) if v is w else (slope / 2 * w, slope / 2 * v)
        case "real", _:
            return (slope / 2,)
        case "conj", _:
            return (conj(slope),)
        case "cis", (angle,):
            return (through(1j * y, angle),)
    return (real(slope) * DERIVATIVES[y.operation](y, *y.inputs),)
