"""Run an experiment's small, independent cases side by side."""

import time
from collections.abc import Callable, Iterable
from typing import Any, Self

from ..models import Model
from ..runs.processes import LocalProcesses


class Workers:
    """`count` processes of one thread each, which start when they are first needed."""

    def __init__(self, count: int) -> None:
        self._pool = LocalProcesses(count) if count > 1 else None
        self._seconds = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: Any) -> None:
        if self._pool:
            self._pool.__exit__(*exception)

    def processor_time(self) -> float:
        """That of this process and of its workers."""
        return time.process_time() + self._seconds

    def map(
        self, function: Callable[[Model, Any], Any], model: Model, cases: Iterable[Any]
    ) -> list[Any]:
        """`function(model, case)` for each case."""
        cases = list(cases)
        if self._pool is None or len(cases) == 1:
            return [function(model, case) for case in cases]
        serial = model.replace(threads=1)
        futures = [self._pool.submit(_timed, function, serial, case) for case in cases]
        results, seconds = zip(*(future.result() for future in futures), strict=True)
        self._seconds += sum(seconds)
        return list(results)


def _timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.process_time()
    return function(*arguments), time.process_time() - start
