"""The machine: its memory, its threads, and the ranks that share a sheet."""

from .communicator import Communicator
from .memory import OutOfMemory, require_memory
from .threads import available_cores, available_threads, describe, serial_blas

__all__ = [
    "Communicator",
    "OutOfMemory",
    "available_cores",
    "available_threads",
    "describe",
    "require_memory",
    "serial_blas",
]
