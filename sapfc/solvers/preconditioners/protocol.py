"""What a descent asks of its preconditioner."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from ..._checks import Reals
from ..._engine.expression import Expression
from ..._engine.program import Output
from ..._engine.vector import Vector
from ...models.fields import Values
from ...models.system import System
from ...models.terms import Terms


class Setting(NamedTuple):
    """What a preconditioner is built from.

    Attributes:
        terms: the equations at the point that is evaluated.
        stored: makes one of those terms readable at the best point.
        outputs: takes whatever else each evaluation is to leave behind.
        best: the best point so far.
        given: the gradient that it is to act on.
        finish: gives the outputs that put its result in place.
    """

    terms: Terms
    stored: Callable[[Expression], Expression]
    outputs: list[Output]
    best: Vector
    given: Values
    finish: Callable[[Values], list[Output]]


class Preconditioner(Protocol):
    """A symmetric, positive operator that resembles the inverse of the Hessian."""

    def __init__(self, system: System, setting: Setting) -> None: ...

    def __call__(self, strain: Reals) -> Reals:
        """Apply it. `strain` is the change in the held strain alone; return that of the whole."""

    def fit(self) -> None:
        """Make it suit the best point."""

    def is_stale(self, steps: int) -> bool:
        """Whether it needs another `fit`, after so many steps of the descent."""

    def exclude(self, shapes: Reals) -> None:
        """Until the next `fit`, give no change of the heights that has a part along `shapes`."""
