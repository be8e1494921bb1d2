"""The progress bar."""

import contextlib
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from .._engine.machine import Communicator
from ..errors import InputError

_FORMAT = "t = {n:.6g} of {total:.6g} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"


def wants_bar(progress: bool | None, communicator: Communicator) -> bool:
    """Whether this process draws a bar: by default only on a terminal or in a notebook."""
    if progress not in (None, True, False):
        raise InputError(f"progress is {progress!r}; give True, False or None.")
    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return progress and communicator.rank == 0


@contextlib.contextmanager
def progress_bar(shown: bool, now: float, until: float) -> Iterator[Callable[[float], object]]:
    """A function that moves the bar to a time."""
    if not shown or until <= max(now, 0):
        yield lambda time: None
        return
    with _bar(total=until, initial=max(now, 0), bar_format=_FORMAT, miniters=0) as bar:

        def move(time: float) -> None:
            bar.n = max(time, 0)
            bar.update(0)

        yield move


@contextlib.contextmanager
def case_bar(shown: bool, cases: int) -> Iterator[Callable[[], object]]:
    """A function that counts one more case of a sweep."""
    if not shown or not cases:
        yield lambda: None
        return
    with _bar(total=cases, unit="case") as bar:
        yield bar.update


def _bar(**options: Any) -> Any:
    with warnings.catch_warnings():
        # Without ipywidgets a notebook gets the text bar, which needs no apology.
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm

    return tqdm(**options)
