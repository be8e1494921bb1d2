"""How a sweep stops its cases, on any executor: by a file in the folder that they all write to."""

import contextlib
import time
import uuid
from pathlib import Path

# Thousands of workers may be asking one file server.
_SECONDS_BETWEEN_LOOKS = 0.5


class Cancellation:
    """The order to stop one sweep. A file that a kill leaves behind cannot stop the next sweep."""

    def __init__(self, folder: Path) -> None:
        self._path = folder.absolute() / f".stop-{uuid.uuid4().hex[:12]}"
        self._issued = False
        self._looked: float | None = None

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_looked": None}  # each machine has its own clock

    def __call__(self) -> bool:
        """Whether the order has been given."""
        now = time.monotonic()
        if self._looked is None or now - self._looked >= _SECONDS_BETWEEN_LOOKS:
            self._looked = now
            self._issued |= self._path.exists()
        return self._issued

    def issue(self) -> None:
        """Give the order."""
        if not self._issued:
            self._issued = True
            with contextlib.suppress(OSError):
                self._path.touch()

    def clear(self) -> None:
        """Remove the file, once no case is left to see it."""
        with contextlib.suppress(OSError):
            self._path.unlink()
