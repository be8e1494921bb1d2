"""Where pickles of version 0.1 look for a `Run`."""

from .run_file.reader import Run

__all__ = ["Run"]
