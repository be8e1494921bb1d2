"""What ends a run early and cleanly: Ctrl-C, SIGTERM and the wall clock."""

import math
import signal
import threading
import time
from types import FrameType
from typing import Any, Self

from .. import _checks
from .._engine.machine import Communicator

_NAMES = {signal.SIGINT: "Ctrl-C", signal.SIGTERM: "SIGTERM"}


class Stops:
    """Holds signals back until the run is at a point where it can be stored.

    On leaving the block, a signal has the effect that it would have had: a script must not go on
    to its next line with half a run.
    """

    def __init__(
        self, communicator: Communicator, *, wall_limit: float | None, checkpoint_every: float
    ) -> None:
        limit = math.inf if wall_limit is None else _checks.positive("wall_limit", wall_limit)
        self.checkpoint_every = _checks.non_negative("checkpoint_every", checkpoint_every)
        self._communicator = communicator
        self._deadline = time.monotonic() + limit
        self._handlers: dict[int, Any] = {}
        self._signal = 0
        self.checkpointed()

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in _NAMES:
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    self._handlers[number] = signal.signal(number, self._catch)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        if self._signal and kind is None:
            handler = signal.getsignal(self._signal)
            if callable(handler):
                handler(self._signal, None)
            elif self._signal in self._handlers:
                raise SystemExit(128 + self._signal)

    def _catch(self, number: int, frame: FrameType | None) -> None:
        # A second Ctrl-C does not wait. Launchers may forward one twice, so not under MPI.
        if number == self._signal == signal.SIGINT and self._communicator.size == 1:
            raise KeyboardInterrupt
        self._signal = number

    def poll(self) -> tuple[str | None, bool]:
        """The reason to stop, if any, and whether a checkpoint is due; the same on all ranks."""
        now = time.monotonic()
        number, late, due = self._signal, now >= self._deadline, now >= self._next_checkpoint
        if self._communicator.size > 1:
            number, late, due = self._communicator.max([number, late, due]).tolist()
        if number:
            self._signal = number
            return f"stopped by {_NAMES[signal.Signals(number)]}", due
        return "stopped by the wall-clock limit" if late else None, due

    def checkpointed(self) -> None:
        """Start the wait for the next checkpoint."""
        self._next_checkpoint = time.monotonic() + self.checkpoint_every
