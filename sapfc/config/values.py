"""The kinds of value in a configuration. Each takes a key's name and its value, and checks it."""

import contextlib
import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any

import numpy as np

from .. import _checks
from ..errors import InputError
from ..lattice import LATTICE_SPACING
from ..unit_system import LENGTH, UNITS, Dimension, Quantity, Units, quantity_in, scale

Check = Callable[[str, Any], Any]

_units: ContextVar[Units | None] = ContextVar("units", default=None)

# Far beyond any physics, and small enough that the eighth power of a number does not overflow.
_LARGEST = 1e30

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[-+]?)\s*(\D+)", re.ASCII | re.I)


def number(name: str, value: Any) -> float:
    """A finite number."""
    if isinstance(value, str):
        raise InputError(f"{name} is the text {value!r}; write a number such as 2.5, unquoted.")
    result = _checks.number(name, value)
    if result and not 1 / _LARGEST <= abs(result) <= _LARGEST:
        raise InputError(f"{name} is {result:g}; give 0, or a size from 1e-30 to 1e30.")
    return result


def positive(name: str, value: Any) -> float:
    """A number above zero."""
    return _checks.positive(name, number(name, value))


def whole(minimum: int, maximum: float = math.inf) -> Check:
    """A whole number from `minimum` to `maximum`."""

    def check(name: str, value: Any) -> int:
        if number(name, value) > maximum:
            raise InputError(f"{name} is {value}; give at most {maximum}.")
        return _checks.integer(name, value, minimum=minimum)

    return check


def flag(name: str, value: Any) -> bool:
    """True or false."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is {value!r}; write true or false, without quotes.")
    return bool(value)


def text(name: str, value: Any) -> str:
    """Any text."""
    if not isinstance(value, str) or "\0" in value:
        raise InputError(f"{name} is {value!r}; write plain text in quotes.")
    return value


def word(*options: str) -> Check:
    """One of some words."""
    return lambda name, value: _checks.choice(name, value, options)


def quantity(units: Mapping[str, float], example: str) -> Check:
    """A plain number, or text that is a number and one of `units`."""

    def check(name: str, value: Any) -> float:
        if not isinstance(value, str):
            return number(name, value)
        match = _QUANTITY.fullmatch(value.strip())
        if match is None or match[2] not in units or (match[1] in "+-" and match[2] != "a"):
            raise InputError(f"{name} is {value!r}; write {example}.")
        count = float(match[1] + "1" if match[1] in "+-" else match[1])
        return number(name, count * units[match[2]])

    return check


@contextlib.contextmanager
def in_units(units: Units | None) -> Iterator[None]:
    """Within this, the checks that are `measured` convert from these units."""
    token = _units.set(units)
    try:
        yield
    finally:
        _units.reset(token)


def measured(dimension: Dimension, plain: Check = number) -> Check:
    """A `plain` value in the model's units, or a quantity that converts to one."""

    def check(name: str, value: Any) -> Any:
        if (found := real_quantity(name, value, dimension)) is None:
            return plain(name, value)
        if (units := _units.get()) is None:
            raise InputError(
                f"{name} is {value!r}, but the material has no units; in [material] give "
                'preset = "graphene", or a lattice_constant and a young_modulus.'
            )
        return plain(name, found.number / scale(units, found.unit))

    return check


def real_quantity(name: str, value: Any, dimension: Dimension) -> Quantity | None:
    """The quantity of this dimension that a value is, if it is one at all."""
    if (found := quantity_in(value)) is not None and found.dimension != dimension:
        raise InputError(f"{name} is {value!r}; give it in {' or '.join(UNITS[dimension])}.")
    return found


length = measured(
    LENGTH,
    quantity({"a": LATTICE_SPACING}, 'a number, lattice spacings as in "4.1 a", or such as "2 nm"'),
)
angle = quantity({"deg": math.pi / 180, "°": math.pi / 180}, 'radians, or degrees as in "10 deg"')
seconds = quantity(
    {"s": 1, "min": 60, "h": 3600, "d": 86400}, 'seconds, or a time such as "90 min" or "23.5 h"'
)


def is_list(value: Any) -> bool:
    """Whether a value is a list, or what stands for one in Python."""
    return isinstance(value, list | tuple | range) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def list_of(item: Check, count: int | None = None) -> Check:
    """A list, of any length or of `count` items."""

    def check(name: str, value: Any) -> list[Any]:
        if not is_list(value) or count not in (None, len(value)):
            wanted = "a list" if count is None else f"a list of {count}"
            raise InputError(f"{name} is {value!r}; write {wanted}, in square brackets.")
        return [item(f"{name}.{index}", entry) for index, entry in enumerate(value)]

    return check


def one_or_list(item: Check) -> Check:
    """One value or a list of them."""
    return lambda name, value: (list_of(item) if is_list(value) else item)(name, value)


class Table:
    """A table with known keys.

    Args:
        keys: the check of each key.
        required: keys that must be there. In "a|b", exactly one of the two must.
        apart: pairs "a|b" of keys that cannot both be there.
    """

    def __init__(self, keys: Mapping[str, Check], required: str = "", apart: str = "") -> None:
        self.keys = keys
        self.required = [group.split("|") for group in required.split()]
        self._exclusive = self.required + [group.split("|") for group in apart.split()]

    def __call__(self, name: str, value: Any) -> dict[str, Any]:
        require_table(name, value)
        place, prefix = (f"[{name}]", f"{name}.") if name else ("the file", "")
        for key in value:
            if key not in self.keys:
                raise UnknownKey(key, place, self.keys)
        for group in self._exclusive:
            if len(given := [key for key in group if key in value]) > 1:
                raise InputError(f"{place} has both {given[0]} and {given[1]}; keep one of them.")
        for group in self.required:
            if not any(key in value for key in group):
                names = group if name else [f"[{key}]" for key in group]
                raise InputError(f"{place} lacks {' or '.join(names)}; add it.")
        return {key: self.keys[key](prefix + key, entry) for key, entry in value.items()}


class Kinds:
    """A table whose keys depend on its `kind`."""

    def __init__(self, tables: Mapping[str, Table], default: str | None = None) -> None:
        self.tables, self._default = tables, default

    def __call__(self, name: str, value: Any) -> dict[str, Any]:
        require_table(name, value)
        if "kind" not in value and self._default is None:
            raise InputError(
                f"[{name}] lacks kind; add one of {', '.join(map(repr, self.tables))}."
            )
        kind = _checks.choice(f"{name}.kind", value.get("kind", self._default), self.tables)
        rest = {key: entry for key, entry in value.items() if key != "kind"}
        table = self.tables[kind]
        for key in rest:
            if key not in table.keys:
                raise UnknownKey(key, f"[{name}] of kind {kind!r}", ["kind", *table.keys])
        return {"kind": kind, **table(name, rest)}


class UnknownKey(InputError):
    """A key that its table does not have."""

    def __init__(self, key: Any, place: str, known: Any) -> None:
        self.key = key
        spellings = {option.lower(): option for option in known}
        nearest = spellings.get(str(key).lower())
        hint = f" Did you mean {nearest!r}?" if nearest else _checks.suggestion(key, known)
        super().__init__(f"Unknown key {key!r} in {place}.{hint} It takes {', '.join(known)}.")


def require_table(name: str, value: Any) -> None:
    """Refuse anything but a table."""
    if not isinstance(value, Mapping):
        raise InputError(f"{name} is {value!r}; write it as one table, under the heading [{name}].")
