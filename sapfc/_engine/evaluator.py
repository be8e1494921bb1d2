"""Evaluate expressions on plain arrays."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .expression import Expression, as_field
from .program import Program
from .reductions import Reductions
from .vector import Array, VectorSpace
from .workspace import Workspace

Query = Mapping[str, Expression] | Reductions
_NOTHING = np.zeros(0)


class Evaluator:
    """A compiled function from named fields to others, or to reductions. It keeps no field."""

    def __init__(
        self,
        workspace: Workspace,
        is_complex: Mapping[str, bool],
        build: Callable[[Mapping[str, Any]], Query],
    ) -> None:
        self._inputs = VectorSpace(workspace, is_complex).vector(_NOTHING)
        query = build(self._inputs.values)
        self._reductions = query if isinstance(query, Reductions) else None
        fields = {} if isinstance(query, Reductions) else query
        kinds = {name: as_field(x, workspace.extent).is_complex for name, x in fields.items()}
        self._results = VectorSpace(workspace, kinds).vector(_NOTHING)
        outputs = self._reductions.outputs if self._reductions else self._results.outputs(fields)
        self._program = Program(workspace, outputs)

    def __call__(self, arrays: Mapping[str, Array]) -> Any:
        """The reductions, or the results as views of new memory."""
        with self._program.workspace.lock:
            try:
                for vector in (self._inputs, self._results):
                    vector.array = vector.space.stack(1)[0]
                self._inputs.fill(arrays)
                self._program()
                return self._reductions() if self._reductions else self._results.views()
            finally:
                self._inputs.array = self._results.array = _NOTHING
