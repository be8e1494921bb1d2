"""Many runs over a grid of parameters, and the table of their results."""

import contextlib
import csv
import io
import json
import os
import queue
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import _checks
from .._engine.machine import Communicator, available_cores, available_threads, serial_blas
from ..config import Configuration, Source, read, schema, values
from ..errors import FileError, InputError
from ..io._shared import as_path
from .cancellation import Cancellation
from .cases import Case, Row, cases_of, write_whole
from .processes import LocalProcesses
from .progress import case_bar, wants_bar
from .rows import NEEDS_MEMORY, failed_row, run_case
from .stops import Stops

TABLE_NAME = "table.csv"

COLUMNS = (
    "status",
    "deformation_energy",
    "total_energy",
    "elastic_energy",
    "local_energy",
    "bending_energy",
    "dislocations",
    "min_height",
    "max_height",
    "stress_xx",
    "stress_xy",
    "stress_yy",
    "time",
    "evaluations",
    "file",
    "message",
)


def sweep(
    configuration: Source,
    parameters: Mapping[str, Any] | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> list[dict[str, Any]]:
    """Run a configuration for every combination of some values.

    Cases that an earlier call finished are skipped, and those it left halfway are resumed. A case
    that fails does not stop the others. Ctrl-C or a scheduler's signal stops every case with a
    checkpoint and writes the table first. A script must call this under
    ``if __name__ == "__main__":``.

    Args:
        configuration: a TOML file, or a dictionary of the same shape.
        parameters: the values to try by key, as in ``{"material.kappa": [1, 10]}``, in place of the
            configuration's [sweep] table.
        output: the folder for the run files and table.csv. By default it is the configuration's
            output.folder, or else is named after its file.
        executor: any `concurrent.futures` executor; each case then uses one thread, unless
            model.threads says otherwise. By default the cases run in local processes.
        workers: how many local processes run at once. They share the cores.
        progress: whether to show a bar; by default only on a terminal or in a notebook.

    Returns:
        One dictionary to a case, with its parameters, its status ("done", "unfinished" or
        "failed") and its results. ``pandas.DataFrame`` takes the list as it is.

    Examples:
        >>> from concurrent.futures import ThreadPoolExecutor
        >>> sheet = {
        ...     "material": {"preset": "triangular"},
        ...     "grid": {"cells": [6, 4]},
        ...     "surface": {"kind": "mode", "height": 1},
        ...     "relax": {"tol": 1e-6},
        ... }
        >>> values = {"material.kappa": [1, 10]}
        >>> with ThreadPoolExecutor(1) as pool:
        ...     table = sapfc.sweep(sheet, values, output="stiff", executor=pool)
        >>> [row["status"] for row in table]
        ['done', 'done']
    """
    source = read(configuration)
    if executor is not None and (workers is not None or not hasattr(executor, "submit")):
        raise InputError("Give either a concurrent.futures executor or workers, a number.")
    if workers is not None:
        workers = _checks.integer("workers", workers, minimum=1)
    axes = source.data.get("sweep", {}) if parameters is None else parameters
    with source.blamed():
        values.require_table("sweep", axes)
    folder = sweep_folder(source, output)
    cases = cases_of(source, axes, folder)
    bar = wants_bar(progress, Communicator())
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    results = {case.output: case.stored_row() or {} for case in cases}
    waiting = list({case.output: case for case in cases if not results[case.output]}.values())
    with Stops(Communicator()) as stops:
        try:
            with (
                _executor(executor, workers, waiting) as (pool, threads),
                case_bar(bar, len(waiting)) as count_one,
            ):
                dispatch = _Dispatch(pool, threads, stops, Cancellation(folder), results)
                dispatch.run(waiting, count_one)
                if len(waiting) > 1:
                    for case in (each for each in waiting if NEEDS_MEMORY in results[each.output]):
                        dispatch.run([case], alone=True)
        finally:
            found = (name for row in results.values() for name in row if name != NEEDS_MEMORY)
            columns = [*dict.fromkeys([*COLUMNS[:-2], *(x for x in found if x not in COLUMNS)])]
            table = [_row(case, results[case.output], [*columns, *COLUMNS[-2:]]) for case in cases]
            with _writing(folder):
                write_whole(folder / TABLE_NAME, _as_csv(table))
    return table


def sweep_folder(source: Configuration, output: str | os.PathLike[str] | None) -> Path:
    """Where a sweep keeps its files."""
    with source.blamed():
        named = schema.OUTPUT("output", source.data.get("output", {}))
        if "file" in named:
            raise InputError("output.file is for a single run; a sweep takes output.folder.")
    if output is not None:
        return as_path("output", output)
    if "folder" in named:
        return source.locate(named["folder"])
    if source.path is None:
        raise InputError("A sweep needs a folder for its files; pass output.")
    return Path(source.path.stem)


@contextlib.contextmanager
def _executor(
    executor: Executor | None, workers: int | None, cases: list[Case]
) -> Iterator[tuple[Executor, int]]:
    """The executor, and the number of threads for each case."""
    if executor is not None:
        # Cases in threads cannot limit BLAS for themselves.
        with (
            serial_blas() if isinstance(executor, ThreadPoolExecutor) else contextlib.nullcontext()
        ):
            yield executor, 1
        return
    cores = available_cores()
    asked = (case.configuration.settings()["model"].get("threads", 1) for case in cases)
    workers = max(1, min(len(cases), workers or cores // max(asked, default=1)))
    with LocalProcesses(workers) as pool:
        yield pool, max(1, min(cores // workers, available_threads()))


@dataclass
class _Dispatch:
    """Hands out cases and enters their rows in `results`, until all are back or it is stopped."""

    pool: Executor
    threads: int
    stops: Stops
    cancellation: Cancellation
    results: dict[Path, Row]

    def run(
        self, cases: list[Case], count_one: Callable[[], object] = int, *, alone: bool = False
    ) -> None:
        out: dict[Future, Case] = {}
        back: queue.SimpleQueue[Future] = queue.SimpleQueue()
        lost: dict[Path, Row] = {}
        try:
            for case in cases:
                if not self._stopping():
                    future = self.pool.submit(
                        run_case, case, self.threads, self.cancellation, alone
                    )
                    out[future] = case
                    future.add_done_callback(back.put)
            while out:
                if self._stopping():
                    self._stop(out)
                    out = {future: case for future, case in out.items() if not future.cancelled()}
                with contextlib.suppress(queue.Empty):
                    future = back.get(timeout=0.1 if out else 0)
                    if future in out:
                        self._enter(future, out.pop(future).output, lost)
                        count_one()
        except BaseException:
            self._stop(out)  # its file stays, for the cases that have yet to see it
            raise
        finally:
            # The signal that stops a sweep may also end its workers, which is no fault of a case.
            if not self._stopping():
                self.results |= lost
        self.cancellation.clear()

    def _enter(self, future: Future, output: Path, lost: dict[Path, Row]) -> None:
        if future.cancelled():
            return
        if (error := future.exception()) is None:
            self.results[output] = future.result()
        elif not isinstance(error, KeyboardInterrupt | SystemExit):
            lost[output] = failed_row(error)

    def _stopping(self) -> bool:
        return bool(self.stops.signal) or self.cancellation()

    def _stop(self, out: Mapping[Future, Case]) -> None:
        self.cancellation.issue()
        for future in out:
            future.cancel()


def _row(case: Case, results: Row, columns: list[str]) -> Row:
    file = case.output.name if case.output.exists() else None
    results = {"status": "unfinished", "message": "", **results, "file": file}
    results["message"] = f"{results['message']} {case.remark}".strip()
    # A swept [[dislocations]] would otherwise share its column with the number found.
    given = {f"{key} (given)" if key in columns else key: x for key, x in case.parameters.items()}
    return given | {column: results.get(column) for column in columns}


def _as_csv(table: list[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(table[0])
    writer.writerows(map(_cell, row.values()) for row in table)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple | Mapping):
        return json.dumps(value, default=str)
    # A spreadsheet would take such text for a formula.
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value


@contextlib.contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(f"Cannot write in {folder}: {error.strerror}. Choose another.") from None
