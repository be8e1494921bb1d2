"""sapfc against NumPy, JAX and ComFiT."""

import math
from collections.abc import Iterator

import numpy as np
from agreement import appendix_difference, comfit_difference, require_agreement
from problems import (
    ARITHMETICS,
    DT,
    STIFF_DIPOLES,
    StiffDipole,
    amplitude_sheet,
    density_sheet,
    run,
)
from rivals.appendix import JaxRival, NumPyRival
from rivals.comfit_pfc import ComfitRival
from timing import batches, calls, race

from .common import THREADS, Row, figure, ms, steps

_ERROR = 1e-3
_NAMES = {"default": "", "single": " in single", "both": " with both options"}
# sapfc's arithmetic, the rival, and the least ratio that is asked for.
_PAIRS = (
    ("default", "NumPy", 10),
    ("default", "JAX", 6),
    ("both", "NumPy", 30),
    ("both", "JAX", 18),
    ("both", "NumPy in single", None),
    ("both", "JAX in single", None),
)
_RIVALS = {
    name + suffix: (rival, real)
    for name, rival in (("NumPy", NumPyRival), ("JAX", JaxRival))
    for suffix, real in (("", np.float64), (" in single", np.float32))
}


def coupled_step() -> Iterator[Row]:
    times = {}
    for n in (512, 1024):
        sheet = amplitude_sheet(n, n, threads=THREADS)
        contenders = {name: steps(*sheet, **options) for name, options in ARITHMETICS.items()}
        for name, (rival, real) in _RIVALS.items():
            contenders[name] = batches(rival(*sheet, DT, real=real).advance)
        times[n] = race(contenders)
    for ours, theirs, target in _PAIRS:
        difference = appendix_difference(*_RIVALS[theirs], **ARITHMETICS[ours])
        for n, each in times.items():
            bars = {
                f"sapfc{_NAMES[name]}" if name in _NAMES else name: t for name, t in each.items()
            }
            yield Row(
                f"coupled step{_NAMES[ours]} at {n}², against {theirs}",
                each[theirs] / each[ours],
                "×",
                f"{ms(each[ours])} against {ms(each[theirs])}; answers differ by {difference:.0e}",
                at_least=target,
                plotted={"bars": {f"coupled sAPFC, {n}²": bars} if n == 512 else {}},
            )


def flat_step() -> Iterator[Row]:
    for n in (512, 1024):
        sheet = density_sheet(n, n, "flat", threads=THREADS)
        contenders = {
            name: steps(*sheet, "etdrk2", **ARITHMETICS[name]) for name in ("default", "single")
        }
        contenders["ComFiT"] = batches(ComfitRival(*sheet, DT).advance, at_least=30)
        times = race(contenders, rounds=7 if n == 512 else 3)
        for ours, theirs, target in (("default", "ComFiT", 10), ("single", "ComFiT", 18)):
            detail = f"{ms(times[ours])} against {ms(times[theirs])}"
            detail += f"; answers differ by {comfit_difference(**ARITHMETICS[ours]):.0e}"
            measure = f"flat sPFC `etdrk2` step{_NAMES[ours]} at {n}², against {theirs}"
            yield Row(measure, times[theirs] / times[ours], "×", detail, at_least=target)


def time_to_solution() -> Iterator[Row]:
    """The whole adaptive run, against the rival's time per step times the steps that it needs."""
    problem = STIFF_DIPOLES["standard"]
    model, start = problem.model, problem.start
    solution, evaluations = problem.solve()
    error = problem.error(solution)
    if not error <= _ERROR:
        raise SystemExit(f"The adaptive method's error is {error:.1e}, above {_ERROR:g}.")
    count = _etd1_steps_needed(problem)
    dt = problem.duration / count

    # The rival's form of the operators differs at the grid's scale, so near a core.
    rival = NumPyRival(model, start, dt)
    rival.advance(200)
    ours, _ = run(model, start, 200 * dt, method="etd1", dt=dt)
    require_agreement("NumPy on the stiff dipole", start, ours, rival.state(), 0.1)

    # On so small a grid a second worker can be a loss, so the rival gets the better of the two.
    rivals = {n: batches(NumPyRival(model, start, dt, workers=n).advance) for n in (1, THREADS)}
    times = race({"sapfc": calls(problem.solve)} | rivals)
    theirs = count * min(times[workers] for workers in rivals)
    yield Row(
        "wall time to an error of 1e-3 on the stiff dipole, against ETD1 in NumPy",
        theirs / times["sapfc"],
        "×",
        f"{ms(times['sapfc'])} ({evaluations} evaluations, error {error:.0e}) against "
        f"{figure(theirs)} s ({count} steps of {ms(theirs / count)})",
        at_least=200,
    )


def _etd1_steps_needed(problem: StiffDipole) -> int:
    """Secant iteration on log error against log steps, with sapfc's own ETD1."""

    def error(count: int) -> float:
        return problem.error(problem.solve(method="etd1", dt=problem.duration / count)[0])

    count, order = 3200, 1.0
    current = error(count)
    for _ in range(5):
        better = round(count * (current / _ERROR) ** (1 / order))
        if abs(better / count - 1) < 0.25:  # So near a run, the local order holds.
            return better
        previous, current = current, error(better)
        count, order = better, math.log(previous / current) / math.log(better / count)
        if order < 0.5:
            break
    raise SystemExit("ETD1 does not converge to the reference solution of the stiff dipole.")
