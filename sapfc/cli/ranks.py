"""The command line under an MPI launcher: one voice, and no rank left waiting."""

import contextlib
import os
import sys
import time
from collections.abc import Iterator
from typing import Any

from .._launcher import launched_size
from ..errors import SapfcError

_PATIENCE_SECONDS = 2.0

# Failures are agreed on a communicator of their own, as others may be inside any collective call.
_side_channel: Any = None


def world(argv: list[str]) -> Any:
    """The communicator of all ranks, or None if this is the only process."""
    global _side_channel
    size = launched_size()
    if size == 1 or os.environ.get("SAPFC_MPI") == "0":
        return None
    alone = "To run separate copies on purpose, set SAPFC_MPI=0."
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        if size is None:
            return None
        raise SapfcError(
            f"This is one of {size} MPI processes, but mpi4py does not load ({error}); "
            f"install it with `pip install mpi4py`. {alone}"
        ) from None
    if MPI.COMM_WORLD.Get_size() == 1:
        if size is None:
            return None
        raise SapfcError(
            f"The launcher started {size} processes, but MPI sees only one; use the launcher "
            f"of the MPI library that mpi4py loads. {alone}"
        )
    if any(other != argv for other in MPI.COMM_WORLD.allgather(argv)):
        with only_first_speaks(MPI.COMM_WORLD):
            sys.exit(fail(None, f"sapfc: error: The ranks have different arguments. {alone}", 1))
    _side_channel = MPI.COMM_WORLD.Dup()
    return MPI.COMM_WORLD


@contextlib.contextmanager
def only_first_speaks(comm: Any) -> Iterator[None]:
    """Drop what ranks other than 0 print."""
    with contextlib.ExitStack() as stack:
        if comm is not None and comm.Get_rank() > 0:
            nowhere = stack.enter_context(open(os.devnull, "w", errors="replace"))
            stack.enter_context(contextlib.redirect_stdout(nowhere))
            stack.enter_context(contextlib.redirect_stderr(nowhere))
        yield


def succeed(comm: Any, status: int) -> int:
    """Wait for the other ranks to end too, since one of them may yet fail."""
    if comm is None:
        return status
    barrier = _side_channel.Ibarrier()
    while not _happens(barrier.Test):
        pass
    return _report_first(None) or status


def fail(comm: Any, message: str, status: int) -> int:
    """End every rank with one message, whether all of them have failed or only some."""
    if comm is None:
        print(message, file=sys.stderr)
        return status
    rank, size = comm.Get_rank(), comm.Get_size()
    barrier = _side_channel.Ibarrier()
    if _happens(barrier.Test):
        return _report_first((message, status))
    # Some ranks still compute, or wait for this one. The lowest that failed ends them.
    notices = [_side_channel.isend(None, other) for other in range(rank + 1, size)]
    if _happens(_side_channel.iprobe):
        time.sleep(15 * _PATIENCE_SECONDS)
    print(f"{message} (on rank {rank})", file=sys.stderr, flush=True)
    # The launcher has to pass the message on before it is itself told to stop.
    time.sleep(0.1)
    comm.Abort(status)
    del notices
    return status


def _report_first(failure: tuple[str, int] | None) -> int:
    """Have rank 0 tell the first failure of any rank, and return its status."""
    for message, status in filter(None, _side_channel.allgather(failure)):
        if _side_channel.Get_rank() == 0:
            print(message, file=sys.stderr)
        return status
    return 0


def _happens(test: Any) -> bool:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.005)
    return True
