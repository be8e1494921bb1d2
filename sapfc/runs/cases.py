"""The cases of a sweep: which there are, and how one is run to give a row of the table."""

import contextlib
import hashlib
import itertools
import json
import math
import os
import threading
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..config import Configuration, values
from ..errors import InputError, SapfcError, SapfcWarning
from ..io.records import stamped, unstamped
from ..models import Model
from ..solvers import Result
from .batch import Job
from .resumption import carry_on

Row = dict[str, Any]

MAXIMUM_CASES = 100_000
_ROW_FORMAT = 1

# These change how a case is run, not what comes out of it.
_INCIDENTAL = (("model", "threads"), ("evolve", "wall_limit"), ("evolve", "checkpoint_every"))


@dataclass(frozen=True)
class Case:
    """One point of a sweep. Its files are named after what it computes, not after its place."""

    parameters: dict[str, Any]
    configuration: Configuration
    output: Path

    def stored_row(self) -> Row | None:
        """Its results, if an earlier sweep finished it."""
        path = self.output.with_suffix(".json")
        try:
            stored = json.loads(path.read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return None
        return unstamped(stored, _ROW_FORMAT, path)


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
    cases = []
    for point in itertools.product(*axes.values()):
        parameters, data = dict(zip(axes, point, strict=True)), base
        with configuration.blamed("sweep"):
            for key, value in parameters.items():
                data = _with(data, key.split("."), value, key)
        case = Configuration(data, configuration.folder.absolute(), configuration.path)
        name = _fingerprint(case, digests)
        cases.append(Case(parameters, case, folder.absolute() / f"case-{name}.h5"))
    return cases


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


def _fingerprint(case: Configuration, digests: dict[Path, str]) -> str:
    settings = case.settings()
    settings.pop("title", None)
    for table, key in _INCIDENTAL:
        settings.get(table, {}).pop(key, None)
    for table in (
        *settings.get("surface", []),
        *(settings.get(t, {}) for t in ("crystal", "atoms")),
    ):
        if "file" in table:
            path = case.locate(table["file"])
            # A file that cannot be read fails its own case later, with a better message.
            with contextlib.suppress(OSError):
                if path not in digests:
                    with open(path, "rb") as file:
                        digests[path] = hashlib.file_digest(file, "sha256").hexdigest()
                table["file"] = digests[path]
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:12]


def run_case(case: Case, threads: int) -> Row:
    """Run a case, or the rest of it. A failure is a row like any other."""
    from threadpoolctl import threadpool_limits

    try:
        job = Job(case.configuration)
        threads = job.settings["model"].get("threads", threads)
        with threadpool_limits(1, user_api="blas"), _recorded_warnings() as caught:
            model = job.builder.model(threads=threads)
            if job.stage == "evolve" and case.output.exists():
                result = carry_on(case.output, model, progress=False, **job.limits)
            else:
                result = job.run(model, output=case.output, overwrite=True, progress=False)
            row = _measure(model, result)
    except Exception as error:
        return failed_row(error)
    row["message"] = " ".join(dict.fromkeys(str(warning.message) for warning in caught))
    if not result.converged:
        row |= {"status": "unfinished", "message": row["message"] or result.reason}
    # A relaxation that ran out of evaluations would only do so again.
    if result.converged or job.stage == "relax":
        write_whole(case.output.with_suffix(".json"), json.dumps(stamped(row, _ROW_FORMAT)))
    return row


def failed_row(error: BaseException) -> Row:
    """The row of a case that gave no result."""
    kind = "" if isinstance(error, SapfcError) else f"{type(error).__name__}: "
    return {"status": "failed", "message": f"{kind}{error}"}


def _measure(model: Model, result: Result) -> Row:
    from ..analysis import find_dislocations

    state = result.state
    energy, stress = model.energy(state), model.mean_stress(state)
    parts = ("deformation", "total", "elastic", "local", "bending")
    return {
        "status": "done",
        **{f"{part}_energy": float(getattr(energy, part)) for part in parts},
        "dislocations": len(find_dislocations(model, state)),
        "min_height": float(state.height.min()),
        "max_height": float(state.height.max()),
        "stress_xx": float(stress[0, 0]),
        "stress_xy": float(stress[0, 1]),
        "stress_yy": float(stress[1, 1]),
        "time": float(state.time),
        "evaluations": int(result.evaluations),
    }


@contextlib.contextmanager
def _recorded_warnings() -> Iterator[list[warnings.WarningMessage]]:
    # The filters belong to the whole process, so cases that run in threads leave them alone.
    if threading.current_thread() is not threading.main_thread():
        yield []
        return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SapfcWarning)
        yield caught


def write_whole(path: Path, text: str) -> None:
    """Write a small file so that a kill leaves either the old one or the new."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.{threading.get_ident()}")
    try:
        draft.write_text(text, encoding="utf-8", errors="replace", newline="")
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
