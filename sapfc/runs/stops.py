"""What ends a run early and cleanly: a signal, the wall clock, or the sweep that it belongs to."""

import math
import os
import signal
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Any, Self

from .. import _checks
from .._engine.machine import Communicator
from .._launcher import launched_size

CHECKPOINT_EVERY = 60.0

_ENDINGS = (signal.SIGINT, signal.SIGTERM)
# Schedulers warn with these, and a lost terminal sends the first. A program with its own handler
# for one means something else by it.
WARNING_SIGNALS = (signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU)

_holding: list["Stops"] = []


def held_signal() -> int:
    """A signal that this process has received and is holding back, or 0."""
    return max((stops.signal for stops in _holding), default=0)


class Stops:
    """Holds signals back until the run is at a point where it can be stored.

    On leaving the block, a signal has the effect that it would have had: a script must not go on
    to its next line with half a run.
    """

    def __init__(
        self,
        communicator: Communicator,
        *,
        wall_limit: float | None = None,
        checkpoint_every: float = CHECKPOINT_EVERY,
        is_cancelled: Callable[[], bool] = lambda: False,
    ) -> None:
        limit = math.inf if wall_limit is None else _checks.positive("wall_limit", wall_limit)
        self.checkpoint_every = _checks.non_negative("checkpoint_every", checkpoint_every)
        self.signal = 0
        self._communicator, self._is_cancelled = communicator, is_cancelled
        self._deadline = time.monotonic() + limit
        self._handlers: dict[int, Any] = {}
        self.checkpointed()

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (*_ENDINGS, *WARNING_SIGNALS):
                handler = signal.getsignal(number)
                ours = isinstance(getattr(handler, "__self__", None), Stops)
                if ours or handler == signal.SIG_DFL or (number in _ENDINGS and callable(handler)):
                    self._handlers[number] = signal.signal(number, self._catch)
            _holding.append(self)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        # No rank lets signals through before all have stored their part. One may still come to a
        # single rank until its handlers are back, and a rank that left alone would hang the rest.
        if kind is None:
            self._agree()
        self.let_through()
        if kind is None and self._agree():
            handler = signal.getsignal(self.signal)
            if callable(handler):
                handler(self.signal, None)
            elif self._handlers:
                raise SystemExit(128 + self.signal)

    def let_through(self) -> None:
        """Put back the handlers that were there before."""
        if self in _holding:
            for number, handler in self._handlers.items():
                signal.signal(number, handler)
            _holding.remove(self)

    def _agree(self) -> int:
        self.signal = max(self._communicator.gather(self.signal)) or self.signal
        return self.signal

    def _catch(self, number: int, frame: FrameType | None) -> None:
        # A second Ctrl-C does not wait. Launchers may forward one twice, so not under MPI.
        alone = self._communicator.size == launched_size() == 1
        if number == self.signal == signal.SIGINT and alone:
            raise KeyboardInterrupt
        self.signal = number

    def poll(self) -> tuple[str | None, bool]:
        """The reason to stop, if any, and whether a checkpoint is due; the same on all ranks."""
        now = time.monotonic()
        news = [
            self.signal,
            self._is_cancelled(),
            now >= self._deadline,
            now >= self._next_checkpoint,
        ]
        if self._communicator.size > 1:
            news = self._communicator.max(news).tolist()
        number, is_cancelled, late, due = news
        if number:
            self.signal = number
            cause = "Ctrl-C" if number == signal.SIGINT else signal.Signals(number).name
        else:
            cause = "its sweep" if is_cancelled else "the wall-clock limit" if late else ""
        return f"stopped by {cause}" if cause else None, bool(due)

    def checkpointed(self) -> None:
        """Start the wait for the next checkpoint."""
        self._next_checkpoint = time.monotonic() + self.checkpoint_every


def _after_fork() -> None:
    # A pool that forks during a sweep would get workers that hold every signal back for good.
    while _holding:
        _holding[-1].let_through()


os.register_at_fork(after_in_child=_after_fork)
