"""Where pickles of version 0.1 look for the class."""

from ..geometry import MongePatch

__all__ = ["MongePatch"]
