"""Loads as plain data, and back."""

import base64
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..errors import InputError
from ..grid import Grid
from .kinds import KINDS, Load, Potential, arguments
from .path import Path


def describe_loads(loads: Iterable[Load]) -> list[dict[str, Any]]:
    """Each with its kind. A map is its bytes, deflated and in base 64."""
    return [
        {
            "kind": next(name for name, kind in KINDS.items() if isinstance(load, kind)),
            **{name: _plain(x) for name, x in arguments(load).items() if not _is_code(load, name)},
        }
        for load in loads
    ]


def has_functions(records: Iterable[dict[str, Any]]) -> bool:
    """Whether some of the loads could not be stored whole."""
    return any(record["kind"] == "potential" for record in records)


def restore_loads(records: Iterable[dict[str, Any]], grid: Grid) -> list[Load]:
    """The inverse of `describe_loads`."""
    if has_functions(records):
        raise InputError("A Potential is made of Python functions, which cannot be stored.")
    return [
        KINDS[record["kind"]](**{k: _rich(x, grid) for k, x in record.items() if k != "kind"})
        for record in records
    ]


def _is_code(load: Load, name: str) -> bool:
    return isinstance(load, Potential) and name != "layer"


def _plain(value: Any) -> Any:
    if isinstance(value, Path):
        return {"times": value.times.tolist(), "values": value.values.tolist()}
    if isinstance(value, np.ndarray):
        return {"map": base64.b64encode(zlib.compress(value.astype("<f8").tobytes(), 1)).decode()}
    return list(value) if isinstance(value, tuple) else value


def _rich(value: Any, grid: Grid) -> Any:
    if not isinstance(value, dict):
        return value
    if "map" not in value:
        return Path(**value)
    try:
        stream = zlib.decompressobj()
        raw = stream.decompress(base64.b64decode(value["map"]), 8 * grid.nx * grid.ny + 1)
        if not stream.eof:
            raise ValueError("it does not end")
        return np.frombuffer(raw, "<f8").reshape(grid.shape)
    except (zlib.error, ValueError) as error:
        raise InputError(f"The map of a load is damaged ({error}); copy the file again.") from None
