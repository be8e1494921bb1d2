"""Run a graph on plain arrays."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .graph import Value
from .program import Program
from .reductions import Reductions
from .vector import Vector, VectorSpace
from .workspace import Workspace

_NOTHING = np.zeros(0)


class Evaluator:
    """A compiled function from fields to fields and reductions. It holds no field between calls."""

    def __init__(
        self,
        workspace: Workspace,
        dtypes: Sequence[type],
        build: Callable[[list[Value], Reductions], Sequence[Value]],
    ) -> None:
        self._workspace = workspace
        self._inputs = Vector(VectorSpace(workspace, dtypes), _NOTHING)
        self.reductions = Reductions(workspace)
        results = build(self._inputs.values(), self.reductions)
        self._results = Vector(VectorSpace(workspace, [x.dtype for x in results]), _NOTHING)
        outputs = [*zip(results, self._results.planes, strict=True), *self.reductions.outputs]
        self._program = Program(workspace, outputs)

    def __call__(self, arrays: Sequence[NDArray[Any]]) -> list[NDArray[Any]]:
        """The results, as views of new memory."""
        with self._workspace.lock:
            try:
                for vector in (self._inputs, self._results):
                    vector.array = vector.space.stack(1)[0]
                self._inputs.fill(arrays)
                self._program()
                return self._results.views()
            finally:
                self._inputs.array = self._results.array = _NOTHING
