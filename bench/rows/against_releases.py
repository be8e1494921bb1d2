"""sapfc against its own earlier releases."""

from collections.abc import Iterator
from typing import Any

import tasks
from problems import BOTH
from rivals.release import Release
from timing import race

from .common import Row, ms

_SIZES = (512, 1024)
_CASES = {"sapfc": "the paper's case", "graphene": "graphene with the variational force"}


def _compared(
    measure: str, version: str, target: float, *task: Any, rounds: int = 7, **options: Any
) -> Row:
    with Release(version) as release:
        contenders = {
            name: each.contender(*task, **options)
            for name, each in (("ours", tasks), ("theirs", release))
        }
        times = race(contenders, rounds=rounds)
    ratio, detail = (
        times["theirs"] / times["ours"],
        f"{ms(times['ours'])} against {ms(times['theirs'])}",
    )
    return Row(f"{measure}, against {version}", ratio, "×", detail, at_least=target)


def stencils() -> Iterator[Row]:
    for kind, case in _CASES.items():
        for n in _SIZES:
            step = "step", kind, n, "deformable", "etd1"
            measure = f"with both options at {n}², {case}"
            yield _compared(f"rates {measure}", "0.2.0", 2, "rates", kind, n, **BOTH)
            yield _compared(f"coupled step {measure}", "0.2.0", 1.6, *step, **BOTH)
            measure = f"coupled step with stencils in double at {n}², {case}"
            yield _compared(measure, "0.2.0", 1.4, *step, derivatives="stencil")


def defaults() -> Iterator[Row]:
    for n in _SIZES:
        yield _compared(
            f"coupled step at {n}²", "0.2.0", 1, "step", "sapfc", n, "deformable", "etd1"
        )
        yield _compared(
            f"flat sPFC `etdrk2` step at {n}²", "0.1.0", 1, "step", "spfc", n, "flat", "etdrk2"
        )


def runs() -> Iterator[Row]:
    yield _compared("the stiff dipole", "0.1.0", 1, "dipole")
    yield _compared("the wrinkling sheet with both options", "0.2.0", 1.5, "wrinkles", **BOTH)
