"""A row of the table, and sapfc as a contender."""

from dataclasses import dataclass, field
from typing import Any

from problems import DT, FAR
from timing import Contender, calls

import sapfc
from sapfc.solvers import make_stepper

THREADS = 2


@dataclass(frozen=True)
class Row:
    """A measured figure, what it came from, and the bound that it should keep."""

    measure: str
    value: float
    unit: str
    detail: str
    at_least: float | None = None
    at_most: float | None = None
    plotted: dict[str, Any] = field(default_factory=dict)

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{float(f'{value:.3g}'):g}"


def ms(seconds: float) -> str:
    return f"{figure(1e3 * seconds)} ms"


def steps(model: Any, state: sapfc.State, method: str = "etd1", **options: Any) -> Contender:
    """A contender for one fixed step."""
    stepper = make_stepper(model, state, method=method, dt=DT, **options)
    return calls(lambda: stepper.step(FAR))
