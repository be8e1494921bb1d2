"""The times at which a run has frames. Two that differ only by rounding are the same time."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Reals
from ..errors import InputError

MAXIMUM_FRAMES = 10**7

# The relative error of a time that is the sum of 1e5 steps.
_ROUNDING = 1e-11


def frame_times(
    start: float, until: float | None, *, every: float | None = None, times: ArrayLike | None = None
) -> Reals:
    """`start`, then each multiple of `every` after it or each of `times`, then `until`."""
    until = _snapped(_checks.number("until", until), start)
    if until < start:
        raise InputError(
            f"until is {until:.12g}, but the state is already at t = {start:.12g}; until is the "
            "time at which the run ends, not its length."
        )
    if every is not None and times is not None:
        raise InputError("Both every and times are given; give one of them.")
    between = np.empty(0)
    if every is not None:
        between = _multiples(start, start, until, _checks.positive("every", every))
    if times is not None:
        between = _listed(start, until, times)
    return np.unique(np.concatenate([[start], between, [until]]))


def extended(planned: Reals, until: float, every: float | None) -> Reals:
    """The planned times, carried on at the same interval to a later end."""
    end = planned[-1]
    until = _snapped(_checks.number("until", until), end)
    if until < end:
        raise InputError(
            f"until is {until:.12g}, before the run's own end at {end:.12g}; give a later time, or "
            "leave until out."
        )
    more = np.empty(0) if every is None else _multiples(planned[0], end, until, every)
    return np.unique(np.concatenate([planned, more, [until]]))


def _snapped(time: float, onto: float) -> float:
    return onto if math.isclose(time, onto, rel_tol=1e-14) else time


def _listed(start: float, until: float, times: ArrayLike) -> Reals:
    """Those of `times` that are neither end, nor a rounding error from an earlier one."""
    given = _checks.array("times", times)
    single = getattr(times, "dtype", None) == np.float32
    rounding = 2 * float(np.finfo(np.float32).eps) if single else _ROUNDING
    outside = rounding * max(abs(start), abs(until))
    if given.ndim != 1 or (given < start - outside).any() or (given > until + outside).any():
        raise InputError(f"times must be a list of times from {start:.12g} to {until:.12g}.")
    given = np.sort(given)
    # A short run late in time has frames that are close, relative to their times, on purpose.
    slack = np.minimum(rounding * np.abs(given), 1e-6 * (until - start))
    apart = np.diff(given, prepend=start) > slack
    return given[apart & (given > start + slack) & (given < until - slack)]


def _multiples(origin: float, after: float, before: float, every: float) -> Reals:
    """The times origin + k·every between two others, and more than a rounding error from both."""
    if not (before - origin) / every <= MAXIMUM_FRAMES:
        raise InputError(
            f"every is {every:g}, which makes more than {MAXIMUM_FRAMES} frames up to "
            f"t = {before:g}; give a larger interval."
        )
    times = origin + every * np.arange(1, math.ceil((before - origin) / every) + 1)
    slack = 1e-9 * every + 4 * np.spacing(np.abs(times))
    return times[(times > after + slack) & (times < before - slack)]
