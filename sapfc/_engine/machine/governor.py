"""Fall back to one thread for as long as several are slower.

Every pass waits for its last thread. Where other work, or the host of a virtual machine, holds a
core for milliseconds, that wait outlasts the whole pass of a small grid. No result depends on the
number of threads, so it is free to follow the clock.
"""

from dataclasses import dataclass

# Larger grids ride out such waits, and would pay dearly for a call on one thread.
MOST_POINTS = 2**17
# Bounds in seconds, so that neither a good spell nor one long stall counts for long.
_MOST_SAVED, _MOST_OWED = 0.03, 0.1
# The share of the time on one thread that may be staked on trying several again.
_STAKE = 0.02
_FIRST_PROBE, _PROBE_RATIO = 4, 8


@dataclass
class Pace:
    """The processor time of one program on one thread. A few of its calls run so, to find out."""

    seconds: float = 0.0
    calls: int = 0
    probe: int = _FIRST_PROBE

    @property
    def is_due(self) -> bool:
        return self.calls >= self.probe


class Governor:
    """An account of the time that threads have saved. They are allowed unless it is in debt."""

    def __init__(self) -> None:
        self._saved = _MOST_SAVED

    @property
    def allows_threads(self) -> bool:
        return self._saved >= 0

    def record(self, pace: Pace, threads: int, wall: float, processor: float) -> None:
        """Book one call of a program, with its seconds on the wall clock and on the processor."""
        if threads == 1:
            gain = _STAKE * wall
            pace.seconds = (processor + (pace.seconds or processor)) / 2
            if pace.is_due:
                pace.probe *= _PROBE_RATIO
        else:
            gain = pace.seconds - wall if pace.seconds else 0.0
        pace.calls += 1
        self._saved = min(max(self._saved + gain, -_MOST_OWED), _MOST_SAVED)
