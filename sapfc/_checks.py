"""Turn what a user passed into plain numbers and arrays, or say what is wrong with it."""

import difflib
import math
import numbers
import re
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]

T = TypeVar("T")

# Where a user gets each thing. The classes go by name, as they are defined above this module.
_SOURCES = {
    "Dislocation": "Make one with Dislocation(x, y, burgers=(bx, by)), or use sapfc.defects.",
    "Grid": "Pass model.grid, or make one with Grid.from_cells.",
    "Interface": "Make one with Interface.graphene(units).",
    "Material": "Make one with Material.triangular() or Material.honeycomb().",
    "Model": "Pass an SAPFC or an SPFC, such as a run's .model.",
    "Run": "Open a run file with sapfc.load; evolve writes one if it is given an output.",
    "Units": "Make them with sapfc.units.preset or sapfc.units.calibrate.",
    "State": "Pass a result's .state, a frame run[i], or model.crystal().",
}


def _refuse_quantity(name: str, value: Any) -> None:
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?[\d.]+(e[-+]?\d+)?+\s*[^\d\s].*", value):
        raise InputError(
            f"{name} must be a real number, not {value!r}. Give the bare number, in the unit that "
            "the function names. Most take radians and the model's units, to which units.to_model "
            "converts a quantity such as '2 nm'."
        )


def number(name: str, value: Any) -> float:
    """A finite real number."""
    _refuse_quantity(name, value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a real number, not {value!r}.")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{name} is {result}; give a finite number.")
    return result


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} is {result:g}; give a number above zero.")
    return result


def non_negative(name: str, value: Any) -> float:
    """A finite number, zero or above."""
    result = number(name, value)
    if result < 0:
        raise InputError(f"{name} is {result:g}; give zero or a positive number.")
    return result


def integer(name: str, value: Any, *, minimum: int) -> int:
    """A whole number of at least `minimum`."""
    if not number(name, value).is_integer() or value < minimum:
        raise InputError(f"{name} is {value}; give a whole number of at least {minimum}.")
    return int(value)


def suggestion(value: Any, options: Iterable[str]) -> str:
    """A sentence that offers the nearest of `options`, or nothing if none is near."""
    nearest = difflib.get_close_matches(str(value), list(options), n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """One of the given words."""
    options = list(options)
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(map(repr, options))
        raise InputError(f"{name} is {value!r}; choose from {listed}.{suggestion(value, options)}")
    return value


def instance(name: str, value: Any, kind: type[T]) -> T:
    """An object of the given class."""
    if not isinstance(value, kind):
        problem = f"{name} must be a {kind.__name__}, not a {type(value).__name__}."
        raise InputError(f"{problem} {_SOURCES.get(kind.__name__, '')}".rstrip())
    return value


def array(
    name: str, value: Any, shape: tuple[int, ...] | None = None, *, dtype: type = float
) -> NDArray[Any]:
    """A finite float64 or complex128 array. It may share memory with `value`."""
    _refuse_quantity(name, value)
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries; fill them first.")
    try:
        result = np.asarray(value)
    except ValueError as error:
        raise InputError(f"{name} is not a rectangular array of numbers: {error}") from None
    if result.dtype.kind == "c" and dtype is float:
        raise InputError(f"{name} is complex but must be real; pass its real part.")
    if hasattr(value, "to_surface"):
        raise InputError(f"{name} is a height map; fit it to the box with its .to_surface(grid).")
    if callable(value):
        raise InputError(f"{name} is a function; pass its values, such as those on grid.mesh().")
    if result.dtype.kind == "U":
        raise InputError(
            f"{name} must hold numbers, not text. Units in text are for configurations; in Python, "
            "use np.radians for angles, and units.to_model for other quantities."
        )
    if result.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {result.dtype} values.")
    if shape is not None and result.shape != shape:
        swapped = len(shape) >= 2 and result.shape == (*shape[:-2], shape[-1], shape[-2])
        hint = " Arrays are indexed [y, x]: transpose it." if swapped else ""
        raise InputError(f"{name} has shape {result.shape} but must have shape {shape}.{hint}")
    result = result.astype(dtype, copy=False)
    finite = np.isfinite(result)
    if not finite.all():
        first = tuple(int(i) for i in np.argwhere(~finite)[0])
        raise InputError(
            f"{name} has {finite.size - finite.sum()} NaN or infinite values, the first at index "
            f"{first}; replace them with finite numbers."
        )
    return result
