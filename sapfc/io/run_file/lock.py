"""One writer to a path, and a file that appears there only once it is complete."""

import contextlib
import errno
import fcntl
import os
import time
from pathlib import Path
from typing import Literal

from ...errors import FileError
from .._shared import inherit_permissions

Mode = Literal["create", "overwrite", "continue"]

# Some cluster file systems are mounted without locks; refusing to run there would help nobody.
# 524 is the kernel's own ENOTSUPP, which Cray's DVS lets out.
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL, 524)


class Claim:
    """The sole right to write `path`. The system takes it back when the process dies.

    The lock is on a hidden, empty file beside `path`: on SMB a locked file can be read and written
    through no other descriptor, which would shut out readers and the other ranks. A new file is
    built as a hidden draft, then renamed. Both names are fixed, so that kills pile up no litter.
    """

    def __init__(self, path: Path, mode: Mode) -> None:
        self._name = path
        self.path = Path(os.path.realpath(path))
        self._draft = self.path.parent / f".{self.path.name}.partial"
        self._lock_file = self.path.parent / f".{self.path.name}.lock"
        # A writer that was killed just now keeps its lock until the system has cleared it away.
        self._patience = 2.0 if mode == "continue" else 0.0
        if self.path.exists() and not self.path.is_file():
            raise FileError(f"{path} is not a regular file; name a file such as run.h5.")
        if not self.path.parent.is_dir():
            raise FileError(f"The folder of {path} does not exist; create it first.")
        self._held: int | None = self._lock(self._lock_file, os.O_CREAT)
        try:
            self._draft.unlink(missing_ok=True)
            if mode == "continue" or self.path.exists():
                # HDF5 locks the file itself for as long as a program has it open.
                _unlock(self._lock(self.path, 0))
                if mode == "create":
                    raise FileError(
                        f"{path} exists already. Resume it, choose another name, or replace it "
                        "with overwrite=True (--overwrite on the command line)."
                    )
        except BaseException:
            self.release()
            raise

    def _lock(self, path: Path, flags: int) -> int:
        descriptor = os.open(path, os.O_RDWR | os.O_NOFOLLOW | flags, 0o666)
        try:
            _take_lock(descriptor, self._patience)
            # Another writer may have removed the file between the opening and the locking.
            if not os.path.samestat(os.fstat(descriptor), os.stat(path)):
                raise BlockingIOError
        except OSError as error:
            os.close(descriptor)
            if not isinstance(error, BlockingIOError | FileNotFoundError | PermissionError):
                raise
            raise FileError(
                f"{self._name} is in use: another run is writing it, or a program holds it open. "
                "Wait for that to end, or choose another name."
            ) from None
        return descriptor

    def new_draft(self) -> Path:
        """An empty draft, no more widely readable than the file that it is to replace."""
        self._draft.unlink(missing_ok=True)
        self._draft.touch(0o600 if self.path.exists() else 0o666, exist_ok=False)
        inherit_permissions(self._draft, self.path)
        return self._draft

    def publish(self) -> None:
        """Put the draft in the place of `path`, in one step."""
        os.replace(self._draft, self.path)
        # Not every file system can flush a folder.
        with contextlib.suppress(OSError):
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def release(self) -> None:
        """Remove a draft that was not published, and let others write the path."""
        if self._held is not None:
            for hidden in (self._draft, self._lock_file):
                with contextlib.suppress(OSError):
                    hidden.unlink()
            _unlock(self._held)
            self._held = None


def _take_lock(descriptor: int, patience: float) -> None:
    deadline = time.monotonic() + patience
    while True:
        try:
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):  # SMB says EACCES of a lock that is taken
            if time.monotonic() >= deadline:
                raise
        except OSError as error:
            if error.errno in _NO_LOCKS:
                return None
            raise
        time.sleep(0.02)


def _unlock(descriptor: int) -> None:
    # Closing is not enough if an observer has forked a child that still holds the descriptor.
    with contextlib.suppress(OSError):
        fcntl.flock(descriptor, fcntl.LOCK_UN)
    os.close(descriptor)
