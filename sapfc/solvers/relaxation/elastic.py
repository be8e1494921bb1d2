"""The energy of an elastic sheet and its gradient, in the plain coordinates u and h."""

import math
from typing import Any

import numpy as np

from ..._checks import Reals
from ..._engine.program import Output, Program
from ..._engine.reductions import Extremes, Magnitudes
from ..._engine.storage import X, Y
from ...models.elastic_equations import ElasticEquations
from ...models.fields import Values
from ...models.system import System
from ...models.terms import Terms
from ..preconditioners.elastic import ElasticPreconditioner
from .objective import NO_EVALUATION, Evaluation, Objective

_STEEPEST_STEP = 0.3  # the most that one step may change a slope or a strain
_LEAST_DET_W = 0.1  # below it a sheet is about to turn inside out
# A step is small once it is below this multiple of `tol`, times the range of its field.
_SMALL_STEP = 100


class ElasticObjective(Objective):
    """Its energy judges every step."""

    memory, has_exact_gradient, preconditioner_class = 10, True, ElasticPreconditioner

    def __init__(self, system: System, *others: Any) -> None:
        (equations,) = system.layers
        assert isinstance(equations, ElasticEquations)
        self._equations = equations
        super().__init__(system, *others)

    def evaluate(self, *, probing: bool = False) -> Evaluation:
        evaluation = super().evaluate(probing=probing)
        is_sound = evaluation.residual < math.inf and -self._areas()[0, 1] > _LEAST_DET_W
        return evaluation if is_sound else NO_EVALUATION

    def _extent(self, sizes: Reals) -> float:
        grid = self.system.workspace.grid
        steepest = sizes.max() * math.pi * math.hypot(1 / grid.dx, 1 / grid.dy)
        # That bound saves the transforms once the steps are short.
        if steepest > _STEEPEST_STEP / 4:
            self._steepness()
            steepest = math.sqrt(self._slopes()[:, 1].max())
        rise = sizes[2:].max(initial=0) / self._equations.loading.reach
        return max(steepest / _STEEPEST_STEP, rise)

    def relative_step(self, length: float, sizes: Reals) -> float:
        """The same for all fields, without what happens in holes."""
        c, system = self._equations.site.rows(self._equations.coverage), self.system
        steps = [np.abs(c * step).max() for step in self.displacement.views().values()]
        ranges = np.maximum(self.patterns, [field.least or 1.0 for field in system.fields])
        return length * float(max(system.workspace.communicator.max(steps) / ranges)) / _SMALL_STEP

    def _gradients(self, terms: Terms, potentials: Values) -> Values:
        h = self._equations.height.name
        sqrt_g = terms.surface_of[h].sqrt_g
        gradients = {u.name: potentials[u.name] * sqrt_g for u in self._equations.carriers}
        if self.system.moves:
            along_normal = sum(terms.material_advection[k] * x for k, x in gradients.items())
            gradients[h] = potentials[h] - along_normal
        return gradients

    def _gradient_outputs(self, terms: Terms, gradients: Values) -> list[Output]:
        surface = terms.surface_of[self._equations.height.name]
        det_W = self._equations.deformation(surface, self.x.values).det_W
        self._areas = Extremes(self.system.workspace, [det_W])
        return self.gradient.outputs(gradients) + self._areas.outputs

    def _displacement_outputs(self, terms: Terms) -> list[Output]:
        workspace, D = self.system.workspace, self._equations.basis.derivative
        steps = self.system.unclamped(self.direction.values)
        self._lengths = Magnitudes(workspace, steps.values())
        self._slopes = Magnitudes(workspace, [D(f, X) ** 2 + D(f, Y) ** 2 for f in steps.values()])
        self._steepness = Program(workspace, self._slopes.outputs)
        return self.displacement.outputs(steps) + self._lengths.outputs
