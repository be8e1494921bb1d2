"""The cases of a sweep: which there are, on which grid, and what their files are called."""

import contextlib
import dataclasses
import hashlib
import itertools
import json
import math
import os
import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..config import Configuration, values
from ..config.building import grid_of, inherited_options
from ..config.materials import material_of
from ..errors import InputError, SapfcError, warn
from ..io._shared import inherit_permissions
from ..io.records import stamped, unstamped

Row = dict[str, Any]

MAXIMUM_CASES = 100_000
_ROW_FORMAT = 1

# These change how a case is run, not what comes out of it.
_INCIDENTAL = (
    ("model", "threads"),
    *itertools.product(("evolve", "relax"), ("wall_limit", "checkpoint_every")),
)


@dataclass(frozen=True)
class Case:
    """One point of a sweep. Its files are named after what it computes, not after its place."""

    parameters: dict[str, Any]
    configuration: Configuration
    output: Path
    remark: str = ""

    def stored_row(self) -> Row | None:
        """Its results, if an earlier sweep finished it."""
        path = self.output.with_suffix(".json")
        try:
            stored = json.loads(path.read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return None
        return unstamped(stored, _ROW_FORMAT, path)

    def store_row(self, row: Row) -> None:
        """Mark it as finished, with these results."""
        write_whole(self.output.with_suffix(".json"), json.dumps(stamped(row, _ROW_FORMAT)))

    def has_begun(self) -> bool:
        """Whether an earlier sweep has left anything of it."""
        return self.output.exists() or self.output.with_suffix(".json").exists()


def cases_of(configuration: Configuration, axes: Mapping[str, Any], folder: Path) -> list[Case]:
    """Every combination of the values in `axes`; the last varies fastest."""
    with configuration.blamed("sweep"):
        axes = dict(_flattened(axes))
        if not axes:
            raise InputError('Nothing is varied; add a line such as "material.kappa" = [0.1, 1].')
        if (count := math.prod(map(len, axes.values()))) > MAXIMUM_CASES:
            raise InputError(f"There are {count} cases; use at most {MAXIMUM_CASES}.")
    base = {
        key: value for key, value in configuration.data.items() if key not in ("sweep", "output")
    }
    digests: dict[Path, str] = {}

    def case_of(parameters: dict[str, Any], data: Mapping[str, Any]) -> Case:
        own = Configuration(data, configuration.folder.absolute(), configuration.path)
        return Case(parameters, own, folder.absolute() / f"case-{_fingerprint(own, digests)}.h5")

    cases = []
    for point in itertools.product(*axes.values()):
        parameters, data = dict(zip(axes, point, strict=True)), base
        with configuration.blamed("sweep"):
            for key, value in parameters.items():
                data = _with(data, key.split("."), value, key)
        cases.append(case_of(parameters, data))
    odd = []
    for index, (nx, ny) in _finer_grids(cases):
        case, tables = cases[index], cases[index].configuration.data
        grid = {key: value for key, value in tables["grid"].items() if key != "spacing"}
        finer = case_of(case.parameters, {**tables, "grid": {**grid, "points": [nx, ny]}})
        if case.has_begun() and not finer.has_begun():
            odd.append(case)
        else:
            remark = f"On {nx} × {ny} points, like the cases whose material needs the most."
            cases[index] = dataclasses.replace(finer, remark=remark)
    if odd:
        warn(
            f"The cases of this sweep are on different grids: {len(odd)} from before, such as "
            f"{odd[0].parameters}, have a coarser one than the rest. Delete their files "
            f"({odd[0].output.stem}.*), or set grid.points, to have all on one."
        )
    return cases


def _finer_grids(cases: list[Case]) -> Iterator[tuple[int, tuple[int, int]]]:
    """The cases that need more points to match others with the same [grid], and those points.

    The default spacing and the sPFC's box follow the material, and must not put a step in a curve.
    """
    groups: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, case in enumerate(cases):
        settings = case.configuration.settings()
        grid, crystal = settings.get("grid"), settings.get("crystal", {})
        arrays = [table for table in _tables_in(settings) if table.get("kind") == "array"]
        # A file that holds a field refuses any grid but its own.
        if grid is not None and "points" not in grid and "file" not in crystal and not arrays:
            causes = {**settings["material"], "kappa": 0}, crystal.get("mean_density")
            groups[repr((grid, settings["model"]["kind"]))][repr(causes)].append(index)
    for group in (group for group in groups.values() if len(group) > 1):
        points: dict[int, tuple[int, int]] = {}
        for members in group.values():
            settings = cases[members[0]].configuration.settings()
            # A material that cannot be used fails its own cases later.
            with contextlib.suppress(InputError):
                grid = grid_of(settings, material_of({**settings["material"], "kappa": 0})[0])
                points |= dict.fromkeys(members, (grid.nx, grid.ny))
        nx, ny = np.max([(0, 0), *points.values()], axis=0).tolist()
        yield from ((index, (nx, ny)) for index, own in points.items() if own != (nx, ny))


def _flattened(axes: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    """TOML makes nested tables of dotted keys that have no quotes."""
    for key, choices in axes.items():
        if isinstance(choices, Mapping):
            yield from _flattened(choices, f"{prefix}{key}.")
        elif values.is_list(choices) and len(choices):
            plain = (c.tolist() if isinstance(c, np.ndarray | np.generic) else c for c in choices)
            yield f"{prefix}{key}", list(plain)
        else:
            raise InputError(f"{prefix}{key} is {choices!r}; write a list of the values to try.")


def _with(data: Any, steps: list[str], value: Any, key: str) -> Any:
    """A copy of `data` with `value` at the end of `steps`."""
    if not steps:
        return value
    step, rest = steps[0], steps[1:]
    if isinstance(data, Mapping):
        return {**data, step: _with(data.get(step, {}), rest, value, key)}
    if not values.is_list(data):
        raise InputError(f"{key} goes inside the single value {data!r}; leave out .{step}.")
    if step not in map(str, range(len(data))):
        raise InputError(
            f"{key} meets a list of {len(data)}; put an item's number, from 0, in the place of "
            f"{step!r} or before it."
        )
    return [_with(x, rest, value, key) if i == int(step) else x for i, x in enumerate(data)]


def _tables_in(value: Any) -> Iterator[dict[str, Any]]:
    """All the tables of some settings, however deep."""
    if isinstance(value, dict):
        yield value
    for entry in (
        value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    ):
        yield from _tables_in(entry)


def _fingerprint(case: Configuration, digests: dict[Path, str]) -> str:
    settings = case.settings()
    settings.pop("title", None)
    with contextlib.suppress(SapfcError):
        settings["model"] |= inherited_options(case, settings)
    for table, key in _INCIDENTAL:
        settings.get(table, {}).pop(key, None)
    for entry in _tables_in(settings):
        if "file" in entry:
            path = case.locate(entry["file"])
            # A file that cannot be read fails its own case later, with a better message.
            with contextlib.suppress(OSError):
                if path not in digests:
                    with open(path, "rb") as file:
                        digests[path] = hashlib.file_digest(file, "sha256").hexdigest()
                entry["file"] = digests[path]
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:12]


def write_whole(path: Path, text: str) -> None:
    """Write a small file so that a kill leaves either the old one or the new."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.{threading.get_ident()}")
    try:
        draft.write_text(text, encoding="utf-8", errors="replace", newline="")
        inherit_permissions(draft, path)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
