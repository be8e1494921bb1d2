"""Many runs over a grid of parameters, and the table of their results."""

import contextlib
import csv
import io
import json
import os
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, as_completed
from pathlib import Path
from typing import Any

from .. import _checks
from .._engine.machine import Communicator, available_threads
from ..config import Configuration, Source, read, schema, values
from ..errors import FileError, InputError
from ..io._shared import as_path
from .cases import Case, Row, cases_of, failed_row, run_case, write_whole
from .processes import LocalProcesses
from .progress import case_bar, wants_bar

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
    that fails does not stop the others. A script must call this under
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
        progress: as in `evolve`.

    Returns:
        One dictionary to a case, with its parameters, its status ("done", "unfinished" or
        "failed") and its results. ``pandas.DataFrame`` takes the list as it is.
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
    try:
        with _executor(executor, workers, waiting) as (pool, threads):
            _run_all(pool, threads, waiting, results, bar)
    finally:
        table = [_row(case, results[case.output]) for case in cases]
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
        yield executor, 1
        return
    cores = available_threads()
    asked = (case.configuration.settings()["model"].get("threads", 1) for case in cases)
    workers = max(1, min(len(cases), workers or cores // max(asked, default=1)))
    with LocalProcesses(workers) as pool:
        yield pool, max(1, cores // workers)


def _run_all(
    pool: Executor, threads: int, cases: list[Case], results: dict[Path, Row], bar: bool
) -> None:
    futures = {pool.submit(run_case, case, threads): case for case in cases}
    try:
        with case_bar(bar, len(cases)) as count_one:
            for future in as_completed(futures):
                error = future.exception()
                row = future.result() if error is None else failed_row(error)
                results[futures[future].output] = row
                count_one()
    finally:
        for future in futures:
            future.cancel()


def _row(case: Case, results: Row) -> Row:
    file = case.output.name if case.output.exists() else None
    results = {"status": "unfinished", "message": "", **results, "file": file}
    # A swept [[dislocations]] would otherwise share its column with the number found.
    given = {f"{key} (given)" if key in COLUMNS else key: x for key, x in case.parameters.items()}
    return given | {column: results.get(column) for column in COLUMNS}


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
