"""`relax` on six real tasks, against release 0.2.0. Each sample is a new process's first call."""

import functools
import json
import statistics
import subprocess
import sys
from collections.abc import Iterator

import steady_states
from rivals.release import environment
from timing import race

from .common import Row, figure

_LABELS = {
    "bubble": "a bubble in a 60 nm box",
    "drum": "a pressed drum in a 30 nm box",
    "cores": "four pinned cores in 60 × 34 cells",
    "boundary": "a 6° boundary with no stress across",
    "moiré": "a free moiré at 0.6°",
    "polycrystal": "a pinned polycrystal on 144² points",
}
_SAME_ENERGY = 1e-7  # of its size; the default `tol` leaves less


def _sample(name: str, version: str | None, latest: dict[str, float]) -> float:
    command = [sys.executable, "-P", steady_states.__file__, name]
    latest.update(json.loads(subprocess.check_output(command, env=environment(version))))
    return latest["seconds"]


def six_tasks() -> Iterator[Row]:
    ratios = []
    for name, label in _LABELS.items():
        ours, theirs = {}, {}
        contenders = {
            "ours": functools.partial(_sample, name, None, ours),
            "theirs": functools.partial(_sample, name, "0.2.0", theirs),
        }
        times = race(contenders, rounds=3)
        if ours["energy"] > theirs["energy"] + _SAME_ENERGY * abs(theirs["energy"]):
            raise SystemExit(f"The {name} ends at {ours['energy']}, above {theirs['energy']}.")
        ratios.append(times["theirs"] / times["ours"])
        detail = (
            f"{figure(times['ours'])} s against {figure(times['theirs'])} s; "
            f"{ours['evaluations']} evaluations against {theirs['evaluations']}"
        )
        yield Row(f"`relax` of {label}, against 0.2.0", ratios[-1], "×", detail, at_least=1)
    mean = statistics.geometric_mean(ratios)
    detail = "none ends at a higher energy"
    yield Row("the geometric mean of those six", mean, "×", detail, at_least=3)


def warm_starts() -> Iterator[Row]:
    warm, cold = (steady_states.nearby_depths(warm=x) for x in (True, False))
    yield Row(
        "evaluations for twenty nearby depths of that drum, over those from a flat start",
        100 * warm / cold,
        "%",
        f"{warm} against {cold}",
        at_most=33.3,
    )
