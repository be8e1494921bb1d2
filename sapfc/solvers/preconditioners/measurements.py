"""What the solvers measure on a state, to judge their errors and to fit their preconditioners."""

import numpy as np

from ..._checks import Reals
from ..._engine.program import Program
from ..._engine.reductions import Extremes, Magnitudes
from ..._engine.vector import Vector
from ...models.equations import Role
from ...models.system import System
from ...models.terms import Terms


class FieldSizes:
    """Call it on a vector, for the size of each field's pattern and the size of its values.

    A pattern is the range of a height, half that of a density, and an amplitude's largest part.
    The fields of one crystal are parts of one density, and so share the largest.
    """

    def __init__(self, system: System) -> None:
        self._fields, self._vector = system.fields, system.space.vector(np.zeros(0))
        self._extremes = Extremes(system.workspace, self._vector.values.values())
        self._program = Program(system.workspace, self._extremes.outputs)
        self._crystals = [
            [system.fields.index(f) for f in each.fields if f.role is not Role.SCALAR]
            for each in system.layers
        ]

    def __call__(self, vector: Vector) -> tuple[Reals, Reals]:
        self._vector.array = vector.array
        self._program()
        extremes = self._extremes()
        values, patterns = extremes.max(axis=1), extremes.sum(axis=1)
        for n, field in enumerate(self._fields):
            if field.role is Role.LATTICE:
                patterns[n] = values[n] if field.basis.is_complex else patterns[n] / 2
            elif field.role is Role.SCALAR:
                patterns[n] = field.scale
        for crystal in self._crystals:
            patterns[crystal], values[crystal] = patterns[crystal].max(), values[crystal].max()
        return patterns, values


class StressAndCurvature:
    """Give `outputs` to a program. Then call this, for the sizes of those two on each layer."""

    def __init__(self, system: System, terms: Terms) -> None:
        self._layers = len(system.layers)
        moving = [terms.layers[height.name] for height in system.heights]
        parts = [part for x in moving for part in (*x.stress, *x.surface.hessian)]
        self._magnitudes = Magnitudes(system.workspace, parts)
        self.outputs = self._magnitudes.outputs

    def __call__(self) -> Reals:
        """Geometric means of the typical and the largest sizes; zero on a fixed surface."""
        if not self.outputs:
            return np.zeros((self._layers, 2))
        sizes = np.sqrt((self._magnitudes().reshape(-1, 2, 3, 2) ** 2).sum(axis=2))
        return np.sqrt(sizes.prod(axis=-1))
