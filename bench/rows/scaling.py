"""sapfc against itself: its transforms, its right-hand side, one thread, and other sizes."""

from collections.abc import Iterator
from functools import partial

from probes import programs_of, rates_only, transforms_only
from problems import DT, FAR, STIFF_DIPOLES, amplitude_sheet
from timing import calls, race, seconds

import sapfc
from sapfc.solvers import make_stepper

from .common import THREADS, Row, figure, ms, steps

_SMALL, _LARGE = (16, 32, 64, 96, 128, 256), (512, 1024, 2048)
# Where the model itself drops to one thread the true ratio is 1, and timings scatter about it.
_NOISE = 0.03


def floor() -> Iterator[Row]:
    for n in (512, 1024):
        stepper = make_stepper(*amplitude_sheet(n, n, threads=THREADS), method="etd1", dt=DT)
        other = steps(*amplitude_sheet(n, n, threads=THREADS))
        (program,) = programs_of(partial(stepper.step, FAR))
        times = race({"step": other, "floor": calls(transforms_only(program, THREADS))})
        yield Row(
            f"coupled sAPFC step at {n}², over its own 1-D transforms in cache",
            times["step"] / times["floor"],
            "×",
            f"{ms(times['step'])} over {ms(times['floor'])}",
            at_most=2.2,
        )


def threads_and_sizes() -> Iterator[Row]:
    times = {}
    for sizes in (_SMALL, _LARGE):
        times |= race(
            {
                (n, threads): steps(*amplitude_sheet(n, n, threads=threads))
                for n in sizes
                for threads in (1, THREADS)
            }
        )
    gain = {n: times[n, 1] / times[n, THREADS] for n in _SMALL + _LARGE}
    for n in _LARGE:
        yield Row(
            f"two threads against one at {n}²",
            gain[n],
            "×",
            f"{ms(times[n, THREADS])} against {ms(times[n, 1])}",
            at_least=1.7,
        )
    yield Row(
        "two threads against one on small grids, at worst",
        min(gain[n] for n in _SMALL),
        "×",
        ", ".join(f"{n}²: {gain[n]:.2f}" for n in _SMALL),
        at_least=1 - _NOISE,
    )
    per_point = {(n, threads): 1e9 * time / n**2 for (n, threads), time in times.items()}
    large, small = per_point[2048, THREADS], per_point[512, THREADS]
    yield Row(
        "time per point and step, 2048² over 512²",
        large / small,
        "×",
        f"{figure(large)} ns over {figure(small)} ns",
        at_most=1.4,
        plotted={
            "curves": {
                label: [(n, per_point[n, threads]) for n in gain]
                for label, threads in (("one thread", 1), ("two threads", THREADS))
            }
        },
    )


def adaptive_iteration() -> Iterator[Row]:
    """All the adaptive method's work per evaluation, on one stiff dipole and on 5 × 5."""
    problem = STIFF_DIPOLES["standard"]
    for tiles in (1, 5):
        yield _iteration_row(*problem.tiled(tiles))


def _iteration_row(model: sapfc.SAPFC, start: sapfc.State) -> Row:
    stepper, bare = make_stepper(model, start), make_stepper(model, start)
    for _ in range(10):  # Past the short first steps, which need few iterations.
        stepper.step(FAR)
    fields, numbers = stepper.checkpoint()
    fields, numbers = {name: array.copy() for name, array in fields.items()}, numbers.copy()

    def iteration() -> float:
        stepper.restore(fields, numbers)
        before = stepper.evaluations
        spent = sum(seconds(lambda: stepper.step(FAR)) for _ in range(8))
        return spent / (stepper.evaluations - before)

    iteration()  # Compiles what these steps need.
    times = race({"iteration": iteration, "rates": calls(rates_only(bare))}, rounds=5)
    return Row(
        f"adaptive iteration at {model.grid.nx}², over a bare right-hand side",
        times["iteration"] / times["rates"],
        "×",
        f"{ms(times['iteration'])} over {ms(times['rates'])}",
        at_most=1.5,
    )
