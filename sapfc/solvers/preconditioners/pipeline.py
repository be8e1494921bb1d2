"""Linear operators that are partly expressions, and partly work on whole arrays."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..._checks import Reals
from ..._engine.expression import Expression
from ..._engine.program import Output, Program
from ..._engine.vector import Vector, VectorSpace
from ..._engine.workspace import Workspace


class Pipeline:
    """Write an operator with `through` and `finish`. A call then runs all its stages."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._stages: list[Callable[[], None]] = []

    def through(
        self, function: Callable[[Reals], Reals], fields: Sequence[Expression]
    ) -> list[Expression]:
        """The result of a function that takes a stack of real fields, and returns another."""
        vector = _real_fields(self._workspace, len(fields))
        self.finish(vector.outputs(dict(zip(vector.values, fields, strict=True))))
        self._stages.append(lambda: _fill(vector, function(_stack(vector))))
        return list(vector.values.values())

    def finish(self, outputs: Iterable[Output]) -> None:
        self._stages.append(Program(self._workspace, outputs))

    def __call__(self) -> None:
        for stage in self._stages:
            stage()


def on_arrays(
    workspace: Workspace, count: int, function: Callable[..., Sequence[Expression]]
) -> Callable[[Reals], Reals]:
    """Compile a function of so many real fields to one of their stack, which returns another."""
    given, found = _real_fields(workspace, count), _real_fields(workspace, count)
    results = dict(zip(found.values, function(*given.values.values()), strict=True))
    program = Program(workspace, found.outputs(results))

    def apply(fields: Reals) -> Reals:
        _fill(given, fields)
        program()
        return _stack(found)

    return apply


def _real_fields(workspace: Workspace, count: int) -> Vector:
    return VectorSpace(workspace, {str(place): False for place in range(count)}).vector()


def _stack(vector: Vector) -> Reals:
    return np.array(list(vector.views().values()))


def _fill(vector: Vector, fields: Reals) -> None:
    vector.fill(dict(zip(vector.values, fields, strict=True)))
