"""The linear parts of expressions on a plane."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from .._checks import Reals
from .differentiation import DERIVATIVES
from .expression import OPERATIONS, Expression, Transform, Value, is_complex
from .fourier import FourierBasis


def symbol(
    result: Expression, field: Value, basis: FourierBasis, levels: Mapping[Value, float] = {}
) -> Reals:
    """d result / d field as a polynomial in s = |w + k|².

    It is taken where the fields have their `levels`, and all other fields and parameters are 0.
    """
    # Each value becomes a pair: itself there, and its derivative.
    known: dict[Expression, Any] = {x: (np.float64(level), 0) for x, level in levels.items()}
    known |= {field: (np.float64(levels.get(field, 0)), 1), basis.s: (Polynomial([0, 1]), 0)}

    def pair(x: Expression) -> tuple[Any, Any]:
        if not isinstance(x, Value):
            return x, 0
        if x not in known:
            known[x] = _chain_rule(x.operation, [pair(each) for each in x.inputs])
        return known[x]

    with np.errstate(all="ignore"):
        slope = pair(result)[1]
    return np.real(slope.trim().coef if isinstance(slope, Polynomial) else [slope]).astype(float)


def _chain_rule(operation: Any, inputs: list[tuple[Any, Any]]) -> tuple[Any, Any]:
    match operation, inputs:
        case "add", [(a, da), (b, db)]:
            return a + b, da + db
        case "multiply", [(a, da), (b, db)]:
            return _times(a, b), _times(da, b) + _times(a, db)
        case "divide", [(a, da), (b, db)] if not isinstance(b, Polynomial) and (b != 0 or db != 0):
            inverse = np.divide(1, b)
            return a * inverse, (da - _times(a * inverse, db)) * inverse
        case str(name), [(a, da), *exponent] if name in DERIVATIVES:
            x = [np.float64(np.real(a)), *(value for value, _ in exponent)]
            y = np.float64(OPERATIONS[name](*x))
            return y, _times(da, DERIVATIVES[name](y, *x))
        case "inner", [(a, da), (b, db)]:
            return np.real(np.conj(a) * b), _times(da, np.real(b)) + _times(np.real(a), db)
        case "copy" | "conj" | "real", [same]:
            return same
        case Transform(kind, _, n), [(_, da)]:
            return 0, _times(da, n) if kind.endswith("forward") else da
    return 0, 0


def _times(a: Any, b: Any) -> Any:
    # Most factors are plain zeros, and polynomials are slow.
    vanishes = any(not isinstance(x, Polynomial) and x == 0 for x in (a, b))
    return 0 if vanishes else a * b


def weights_of(total: Expression) -> dict[Expression, Expression]:
    """A complex value as a sum of others, with the real weight of each."""
    match total:
        case Value(operation="add", inputs=(a, b)):
            weights = weights_of(a)
            for term, weight in weights_of(b).items():
                weights[term] = weights.get(term, 0) + weight
            return weights
        case Value(operation="multiply", inputs=(a, b)) if is_complex(a) != is_complex(b):
            z, factor = (a, b) if is_complex(a) else (b, a)
            return {term: weight * factor for term, weight in weights_of(z).items()}
    return {total: 1}
