"""One writer to a path, and a file that appears there only once it is complete."""

import contextlib
import errno
import fcntl
import os
import time
from pathlib import Path
from typing import Literal

from ...errors import FileError

Mode = Literal["create", "overwrite", "continue"]

# Some cluster file systems are mounted without locks; refusing to run there would help nobody.
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


class Claim:
    """The sole right to write `path`. The system takes it back when the process dies.

    A new file is built as a hidden draft beside `path`, then renamed. The draft's name is fixed,
    so that its lock keeps out a second writer and a killed run leaves no litter that accumulates.
    """

    def __init__(self, path: Path, mode: Mode) -> None:
        self._name = path
        self.path = Path(os.path.realpath(path))
        self.draft = self.path.parent / f".{self.path.name}.partial"
        # A writer that was killed just now keeps its lock until the system has cleared it away.
        self._patience = 2.0 if mode == "continue" else 0.0
        self._path_lock: int | None = None
        self._draft_lock: int | None = None
        try:
            self._acquire(mode)
        except BaseException:
            self.release()
            raise

    def _acquire(self, mode: Mode) -> None:
        if self.path.exists() and not self.path.is_file():
            raise FileError(f"{self._name} is not a regular file; name a file such as run.h5.")
        if not self.path.parent.is_dir():
            raise FileError(f"The folder of {self._name} does not exist; create it first.")
        self._draft_lock = self._lock(self.draft, os.O_CREAT)
        os.ftruncate(self._draft_lock, 0)
        if mode == "continue" or self.path.exists():
            self._path_lock = self._lock(self.path, 0)
            if mode == "create":
                raise FileError(
                    f"{self._name} exists already. Resume it, choose another name, or replace it "
                    "with overwrite=True (--overwrite on the command line)."
                )

    def _lock(self, path: Path, flags: int) -> int:
        descriptor = os.open(path, os.O_RDWR | os.O_NOFOLLOW | flags, 0o666)
        try:
            _take_lock(descriptor, self._patience)
            # Another writer may have renamed the file between the opening and the locking.
            if not os.path.samestat(os.fstat(descriptor), os.stat(path)):
                raise BlockingIOError
        except OSError as error:
            os.close(descriptor)
            if not isinstance(error, BlockingIOError | FileNotFoundError):
                raise
            raise FileError(
                f"{self._name} is in use: another run is writing it, or a program holds it open. "
                "Wait for that to end, or choose another name."
            ) from None
        return descriptor

    def publish(self) -> None:
        """Put the draft in the place of `path`, in one step. Its lock goes with it."""
        os.replace(self.draft, self.path)
        _unlock(self._path_lock)
        self._path_lock, self._draft_lock = self._draft_lock, None
        # Not every file system can flush a folder.
        with contextlib.suppress(OSError):
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def drop_draft(self) -> None:
        """Remove a draft that was not published."""
        if self._draft_lock is not None:
            with contextlib.suppress(OSError):
                self.draft.unlink()
            _unlock(self._draft_lock)
            self._draft_lock = None

    def release(self) -> None:
        """Let others write the path."""
        self.drop_draft()
        _unlock(self._path_lock)
        self._path_lock = None


def _take_lock(descriptor: int, patience: float) -> None:
    deadline = time.monotonic() + patience
    while True:
        try:
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() >= deadline:
                raise
        except OSError as error:
            if error.errno in _NO_LOCKS:
                return None
            raise
        time.sleep(0.02)


def _unlock(descriptor: int | None) -> None:
    if descriptor is not None:
        # Closing is not enough if an observer has forked a child that still holds the descriptor.
        with contextlib.suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_UN)
        os.close(descriptor)
