"""Small things that both the run file and the run loop need. Nothing here loads h5py."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._engine.machine import Communicator
from ..errors import BlowUpError, FileError, InputError, SapfcError

_OWN_ERRORS = (InputError, FileError, BlowUpError)


def as_path(name: str, value: Any) -> Path:
    """A file's path."""
    if not isinstance(value, str | os.PathLike) or "\0" in os.fsdecode(value) or value == "":
        raise InputError(f"{name} must be the path of a file, not {value!r}.")
    return Path(os.path.expanduser(os.fsdecode(value)))


@contextlib.contextmanager
def together(communicator: Communicator) -> Iterator[None]:
    """Make an error that some ranks meet in the block an error of all, so that none waits."""
    if communicator.size == 1:
        yield
        return
    try:
        yield
    except Exception as error:
        if isinstance(error, _OWN_ERRORS):
            communicator.gather((type(error), str(error)))
        else:
            communicator.gather(
                (SapfcError, f"Rank {communicator.rank} failed: {type(error).__name__}: {error}")
            )
        raise
    for failure in communicator.gather(None):
        if failure is not None:
            kind, message = failure
            raise kind(message)


def inherit_permissions(draft: Path, path: Path) -> None:
    """Give a draft the group, mode and access lists of the file at `path`, if there is one."""
    # Not every file system has these, and only a member can give a file to a group.
    with contextlib.suppress(OSError):
        os.chown(draft, -1, path.stat().st_gid)
    with contextlib.suppress(OSError):
        shutil.copystat(path, draft)
        os.utime(draft)


def in_bytes(size: float) -> str:
    """A size as people say it."""
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"
