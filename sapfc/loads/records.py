"""Loads as plain data, and back."""

import base64
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..errors import InputError
from ..grid import Grid
from .load import KINDS, Load, arguments, kind_of
from .path import Path

# These are left out where they are not given, so that a record is as earlier releases wrote it.
_NEWER = ("range",)


def describe_loads(loads: Iterable[Load]) -> list[dict[str, Any]]:
    """Each with its kind. A map is its bytes, deflated and in base 64."""
    return [
        {"kind": kind_of(load)}
        | {
            k: plain_value(x)
            for k, x in arguments(load).items()
            if (isinstance(x, Path) or not callable(x)) and not (k in _NEWER and x is None)
        }
        for load in loads
    ]


def needs_code(record: dict[str, Any]) -> str:
    """What a stored load lacks in this process, if anything: its functions, or its class."""
    if record["kind"] == "potential":
        return "a Potential"
    return (
        f"the load {record['kind']}"
        if "." in record["kind"] and record["kind"] not in KINDS
        else ""
    )


def restore_loads(records: Iterable[dict[str, Any]], grid: Grid) -> list[Load]:
    """The inverse of `describe_loads`."""
    if missing := next(filter(None, map(needs_code, records)), ""):
        raise InputError(f"The model has {missing}, whose Python code cannot be stored.")
    return [
        KINDS[record["kind"]](**{k: rich_value(x, grid) for k, x in record.items() if k != "kind"})
        for record in records
    ]


def plain_value(value: Any) -> Any:
    if isinstance(value, Path):
        return {"times": value.times.tolist(), "values": value.values.tolist()}
    if isinstance(value, np.ndarray):
        return {"map": base64.b64encode(zlib.compress(value.astype("<f8").tobytes(), 1)).decode()}
    return list(value) if isinstance(value, tuple) else value


def rich_value(value: Any, grid: Grid) -> Any:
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
        raise InputError(f"A stored map is damaged ({error}); copy the file again.") from None
