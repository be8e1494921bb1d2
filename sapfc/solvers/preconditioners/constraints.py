"""Keep the results of an operator clear of some shapes."""

from collections.abc import Callable

import numpy as np

from ..._checks import Reals
from ..._engine.machine import Communicator


class Constrained:
    """A symmetric `operator` on stacks of fields, less its response along each excluded shape."""

    def __init__(self, communicator: Communicator, operator: Callable[[Reals], Reals]) -> None:
        self._communicator, self._operator = communicator, operator
        self._excluded: list[tuple[Reals, Reals]] = []

    def exclude(self, shape: Reals) -> None:
        free = self._operator(shape)
        alone = self._product(shape, free)
        response = self._cleared(free)
        # It may follow from the others, as where stripes have one slope along both axes.
        if (part := self._product(shape, response)) > 1e-6 * alone:
            self._excluded.append((shape, response / part))

    def __call__(self, fields: Reals) -> Reals:
        return self._cleared(self._operator(fields))

    def _cleared(self, result: Reals) -> Reals:
        for shape, response in self._excluded:
            result -= self._product(shape, result) * response
        return result

    def _product(self, a: Reals, b: Reals) -> float:
        return float(self._communicator.sum(np.sum(a * b)))
