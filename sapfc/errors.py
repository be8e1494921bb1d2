"""The errors and warnings that sapfc raises on purpose."""

import inspect
import warnings
from typing import Any

OUT_OF_RANGE = "its fields are too large, or outside the range of a function in your own energy"


class SapfcError(Exception):
    """Base of every error raised on purpose. The message names the cause and the remedy."""


class InputError(SapfcError, ValueError):
    """An argument or a configuration value cannot be used."""


class FileError(SapfcError):
    """A file is missing, damaged, in use, or not what it should be."""


class BlowUpError(SapfcError):
    """A solver cannot go on: its fields diverged or its step shrank to nothing."""

    state: Any = None
    """The last good state, where the run has one."""


class SapfcWarning(UserWarning):
    """The computation goes on, but its physics may be wrong."""


def warn(message: str) -> None:
    """Give a `SapfcWarning` at the line of the user's code that led to it."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("sapfc."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SapfcWarning, stacklevel=level)
