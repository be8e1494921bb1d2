"""Work that every release can do, to be timed. As a script, it times the tasks on its input."""

import functools
import json
import sys
from typing import Any

from problems import DT, FAR, SHEETS, STIFF_DIPOLES
from timing import Contender, calls

from sapfc.solvers import make_stepper


def step(kind: str, points: int, surface: str, method: str, **options: Any) -> Contender:
    """One fixed step."""
    sheet = SHEETS[kind](points, points, surface)
    stepper = make_stepper(*sheet, method=method, dt=DT, **options)
    return calls(lambda: stepper.step(FAR))


def dipole(**options: Any) -> Contender:
    """The whole adaptive run of the stiff dipole, compiling included."""
    return calls(lambda: STIFF_DIPOLES["standard"].solve(**options))


def contender(name: str, *arguments: Any, **options: Any) -> Contender:
    return {"step": step, "dipole": dipole}[name](*arguments, **options)


if __name__ == "__main__":
    known = functools.cache(contender)
    for line in sys.stdin:
        print(known(*json.loads(line))(), flush=True)
