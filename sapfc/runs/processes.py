"""The local executor of a sweep, in which a process that dies takes only its own case with it."""

import multiprocessing
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import Any

from .._engine.machine import memory
from ..errors import SapfcError
from .stops import WARNING_SIGNALS, held_signal


class _Worker:
    """A process that carries out one task after another."""

    def __init__(self, workers: int) -> None:
        # A forked child would hang in OpenMP if this process has used it.
        context = multiprocessing.get_context("spawn")
        # Python's own helper process must outlive a warning to the whole job, as it does SIGTERM.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, WARNING_SIGNALS)
        try:
            resource_tracker.ensure_running()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end, workers))
        with far_end:
            self.process.start()

    def call(self, task: tuple[Any, ...]) -> Any:
        try:
            self.pipe.send(task)
            return self.pipe.recv()
        except (EOFError, OSError):
            self.close()
            raise SapfcError(
                f"Its process ended with status {self.process.exitcode}. Status -9 is usually a "
                "lack of memory: use fewer workers. With status 1, see that your script calls "
                'sweep under `if __name__ == "__main__":`.'
            ) from None

    def close(self) -> None:
        self.pipe.close()
        self.process.join()


class LocalProcesses(ThreadPoolExecutor):
    """Runs tasks in `workers` processes, and replaces one that dies.

    One worker killed for want of memory breaks a `ProcessPoolExecutor`, and all that waits in it.
    """

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self._workers: dict[int, _Worker] = {}
        self._guard = threading.Lock()
        self._count, self._aborted = workers, False

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future:
        return super().submit(self._in_process, function, arguments, keywords)

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is not None:
            with self._guard:
                self._aborted = True
                for worker in self._workers.values():
                    worker.process.terminate()
        self.shutdown(cancel_futures=kind is not None)
        for worker in self._workers.values():
            worker.close()

    def _in_process(self, *task: Any) -> Any:
        thread = threading.get_ident()
        with self._guard:
            if self._aborted or held_signal():
                raise SapfcError("The sweep was stopped.")
            if thread not in self._workers or self._workers[thread].pipe.closed:
                self._workers[thread] = _Worker(self._count)
        return self._workers[thread].call(task)


def _serve(pipe: Connection, workers: int) -> None:
    # The parent hears Ctrl-C too, and stops the cases with a checkpoint.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    while True:
        try:
            function, arguments, keywords = pipe.recv()
        except EOFError:
            return
        with memory.shared_among(workers):
            pipe.send(function(*arguments, **keywords))


def _end_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        signal.raise_signal(signal.SIGTERM)
