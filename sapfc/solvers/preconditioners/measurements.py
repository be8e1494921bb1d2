"""What the solvers measure on a state, to judge their errors and to fit their preconditioners."""

import numpy as np

from ..._checks import Reals
from ..._engine.program import Program
from ..._engine.reductions import Extremes, Magnitudes
from ..._engine.vector import Vector
from ..._engine.workspace import Workspace
from ...models.fields import Role
from ...models.system import System
from ...models.terms import Terms

_LEAST_PUSH = 1e-3  # a height that is too small to matter under a load
# Where loads are uneven, the soft places are the slow ones, so their stiffness counts for more.
_SHARE_OF_STIFF = 0.2


def mean_of(workspace: Workspace, field: Reals, weights: Reals | None = None) -> float:
    """The mean of a map over the rows of all ranks."""
    mine = (
        (field.sum(), field.size) if weights is None else (np.sum(weights * field), weights.sum())
    )
    total, weight = workspace.communicator.sum(mine)
    return float(total / weight)


class FieldSizes:
    """Call it on a vector, for the size of each field's pattern and the size of its values.

    A pattern is the range of a height, or how far loads have moved it; half that of a density, and
    an amplitude's largest part. The fields of one crystal are parts of one density, and so share
    the largest.
    """

    def __init__(self, system: System) -> None:
        self._fields, self._vector = system.fields, system.space.vector(np.zeros(0))
        self._extremes = Extremes(system.workspace, self._vector.values.values())
        self._program = Program(system.workspace, self._extremes.outputs)
        self._loadings = system.loadings
        self._crystals = [[system.fields.index(f) for f in each.fields] for each in system.layers]

    def __call__(self, vector: Vector) -> tuple[Reals, Reals]:
        self._vector.array = vector.array
        self._program()
        extremes = self._extremes()
        values, patterns = extremes.max(axis=1), extremes.sum(axis=1)
        for n, field in enumerate(self._fields):
            if field.role is Role.LATTICE:
                patterns[n] = values[n] if field.basis.is_complex else patterns[n] / 2
                patterns[n], values[n] = max(patterns[n], field.least), max(values[n], field.least)
            elif field.role is Role.HEIGHT and (loading := self._loadings[field.name]).lifts:
                moved = np.max(extremes[n] - (loading.level, -loading.level))
                patterns[n] = max(patterns[n], moved, _LEAST_PUSH * loading.pushes)
        for crystal in self._crystals:
            patterns[crystal], values[crystal] = patterns[crystal].max(), values[crystal].max()
        return patterns, values


def size_limits(system: System, values: Reals) -> Reals:
    """For each field, a size that no solution comes near, given the size of its starting values."""
    return 3 * (1.5 * values + [field.scale for field in system.fields])


class StressAndCurvature:
    """Give `outputs` to a program. Then call this, for the sizes of those two on each layer.

    Where loads act on the heights, their stiffness is a third.
    """

    def __init__(self, system: System, terms: Terms) -> None:
        is_loaded = system.moves and any(each.lifts for each in system.loadings.values())
        self.shape = (len(system.layers), 2 + is_loaded)
        tensors = [
            (terms.crystals[h.name].stress, terms.surface_of[h.name].hessian)
            for h in system.heights
        ]
        parts = [part for stress, hessian in tensors for part in (*stress, *hessian)]
        supports = list(terms.support.values()) * is_loaded
        self._magnitudes = Magnitudes(system.workspace, parts + supports)
        self._extremes = Extremes(system.workspace, supports) if is_loaded else None
        self.outputs = self._magnitudes.outputs + (self._extremes.outputs if self._extremes else [])

    def __call__(self) -> Reals:
        """Geometric means of the typical and the largest sizes; zero on a fixed surface."""
        if not self.outputs:
            return np.zeros(self.shape)
        tensors, supports = np.split(self._magnitudes(), [6 * self.shape[0]])
        sizes = np.sqrt((tensors.reshape(-1, 2, 3, 2) ** 2).sum(axis=2))
        found = np.sqrt(sizes.prod(axis=-1))
        if self._extremes is None:
            return found
        stiff, softest = np.sqrt(supports.prod(axis=-1)), -self._extremes()[:, 1]
        return np.column_stack([found, softest + _SHARE_OF_STIFF * (stiff - softest)])
