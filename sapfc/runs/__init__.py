"""Runs: a model carried through time, from Python or a configuration, alone or in a sweep."""

from .batch import run
from .evolution import evolve
from .relaxation import relax, save
from .resumption import resume
from .sweeps import sweep

__all__ = ["evolve", "relax", "resume", "run", "save", "sweep"]
