"""Finished parts of an experiment on disk, so that an interrupted one carries on."""

import functools
import hashlib
import itertools
import json
import time
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..dislocation import Dislocation
from ..errors import SapfcWarning
from ..io.destination import replacing
from ..io.records import stamped, unstamped
from ..state import State

_FORMAT = 1


@dataclass(frozen=True)
class Part:
    """One computation: its result, the seconds that it took and what it warned of."""

    name: str
    value: Any
    wall: float
    cpu: float
    warnings: list[str]
    reused: bool
    stale: bool


@functools.cache
def this_code() -> str:
    """A digest of all in sapfc that can change a number. The version alone misses an edit."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(root.rglob("*")):
        if path.suffix in (".py", ".so") and path.relative_to(root).parts[0] not in ("cli", "plot"):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def set_aside(folder: Path) -> list[Path]:
    """Move the parts that other code computed into new folders beside `folder`, and list those."""
    places: dict[str, Path] = {}
    for path in sorted(folder.glob("[!.]*.npz")):
        record = _read(path, whole=False)
        if record is None or record.get("code") == this_code():
            continue
        code = str(record.get("code"))
        if code not in places:
            names = (folder.with_name(f"{folder.name}-old-{n}") for n in itertools.count(1))
            places[code] = next(name for name in names if not name.exists())
            places[code].mkdir()
        # The record goes last, so that no run file is ever left to pass for one of this code.
        for each in (path.with_suffix(".h5"), path):
            if each.exists():
                each.rename(places[code] / each.name)
    return list(places.values())


def obtain(
    folder: Path,
    name: str,
    settings: Any,
    compute: Callable[[bool], Any],
    *,
    tainted: bool,
    processor_time: Callable[[], float],
) -> Part:
    """The stored part with these settings, or else a new one.

    `compute` is told whether an earlier attempt with the same settings was cut short. A new part is
    `tainted` if it may rest on one from other code.
    """
    path, settings = folder / f"{name}.npz", json.dumps(settings, sort_keys=True, default=repr)
    record = _read(path)
    begun = record is not None and record["settings"] == settings
    if record is None or not begun:
        record = {"settings": settings, "wall": 0.0, "cpu": 0.0, "warnings": []}
        record["code"] = this_code()
        # A run file left by other settings must not pass for an attempt with these.
        path.with_name(f"{name}.h5").unlink(missing_ok=True)
        _write(path, record)
    reused = "value" in record
    if not reused:
        if tainted or record.get("code") != this_code():
            record["code"] = "mixed"
        wall, cpu = time.perf_counter(), processor_time()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SapfcWarning)
            try:
                record["value"] = compute(begun)
            finally:
                record["wall"] += time.perf_counter() - wall
                record["cpu"] += processor_time() - cpu
                record["warnings"] += [str(warning.message) for warning in caught]
                _write(path, record)
        # Reading it back gives a fresh part the same types as a stored one.
        record = _read(path) or record
    value, wall, cpu, warned = (record[key] for key in ("value", "wall", "cpu", "warnings"))
    return Part(name, value, wall, cpu, warned, reused, stale=record.get("code") != this_code())


def _write(path: Path, record: dict[str, Any]) -> None:
    arrays: dict[str, Any] = {}

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            key = f"array{len(arrays)}"
            arrays[key] = value
            return {"@array": key}
        if isinstance(value, State):
            return {"@state": vars(value)}
        if isinstance(value, Dislocation):
            return {"@core": {"x": value.x, "y": value.y, "burgers": value.burgers}}
        return value.item()

    text = json.dumps(stamped(record, _FORMAT), default=plain)
    with replacing(path, overwrite=True) as draft:
        np.savez(draft, record=text, **arrays)


def _read(path: Path, *, whole: bool = True) -> dict[str, Any] | None:
    """The record, or None if the file is missing or damaged."""
    try:
        with open(path, "rb") as file, np.load(file) as arrays:

            def rich(entry: dict[str, Any]) -> Any:
                if "@array" in entry:
                    return arrays[entry["@array"]]
                if "@state" in entry:
                    return State(**entry["@state"])
                return Dislocation(**entry["@core"]) if "@core" in entry else entry

            stored = json.loads(str(arrays["record"]), object_hook=rich if whole else None)
    except (FileNotFoundError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
        return None
    return unstamped(stored, _FORMAT, path)
