"""Work that every release can do, to be timed. As a script, it times the tasks on its input."""

import functools
import json
import pickle
import sys
import warnings
from pathlib import Path
from typing import Any

from problems import DT, FAR, SHEETS, STIFF_DIPOLES, bubble, wrinkle, wrinkling_sheet
from timing import Contender, calls, seconds

import sapfc
from sapfc.solvers import make_stepper


def step(kind: str, points: int, surface: str, method: str, **options: Any) -> Contender:
    """One fixed step."""
    sheet = SHEETS[kind](points, points, surface)
    stepper = make_stepper(*sheet, method=method, dt=DT, **options)
    return calls(lambda: stepper.step(FAR))


def rates(kind: str, points: int, **options: Any) -> Contender:
    """One right-hand side of a sheet that bends."""
    from probes import rates_only

    sheet = SHEETS[kind](points, points)
    return calls(rates_only(make_stepper(*sheet, method="etd1", dt=DT, **options)))


def dipole(**options: Any) -> Contender:
    """The whole adaptive run of the stiff dipole, compiling included."""
    return calls(lambda: STIFF_DIPOLES["standard"].solve(**options))


def wrinkles(**options: Any) -> Contender:
    """The whole run of the wrinkling sheet."""
    wrinkling_sheet()
    return lambda: seconds(lambda: wrinkle(**options))


def steady_bubble(kind: str, points: int) -> Contender:
    """The whole relaxation of a bubble in a box of 60 nm, with the default options."""
    return lambda: seconds(lambda: sapfc.relax(*bubble(kind, points)))


def relaxation(path: str, budget: int) -> Contender:
    """The evaluations, not the seconds, that `relax` takes on a pickled sPFC sheet."""
    grid, material, mobility, fields, pins = pickle.loads(Path(path).read_bytes())
    model = sapfc.SPFC(sapfc.Grid(**grid), sapfc.Material(**material), height_mobility=mobility)
    options = {"pinned": [sapfc.Dislocation(**pin) for pin in pins], "max_evaluations": budget}
    warnings.simplefilter("ignore", sapfc.SapfcWarning)
    return lambda: sapfc.relax(model, model.state(**fields), **options).evaluations


def contender(name: str, *arguments: Any, **options: Any) -> Contender:
    tasks = {
        task.__name__: task for task in (step, rates, dipole, wrinkles, steady_bubble, relaxation)
    }
    return tasks[name](*arguments, **options)


if __name__ == "__main__":
    known = functools.cache(contender)
    for line in sys.stdin:
        arguments, options = json.loads(line)
        print(known(*arguments, **options)(), flush=True)
