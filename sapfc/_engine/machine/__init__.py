"""The machine: its memory, its threads, and the ranks that share a sheet."""

from .communicator import Communicator
from .memory import require_memory
from .threads import available_threads, describe

__all__ = ["Communicator", "available_threads", "describe", "require_memory"]
