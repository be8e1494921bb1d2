"""The energy of elastic sheets and its gradient, in the plain coordinates u and h."""

import math
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from ..._checks import Reals
from ..._engine.expression import Expression
from ..._engine.program import Output, Program
from ..._engine.reductions import Extremes, Magnitudes
from ..._engine.storage import X, Y
from ...models.elastic_equations import ElasticEquations
from ...models.fields import Values
from ...models.system import System
from ...models.terms import Terms
from ..preconditioners.elastic import ElasticPreconditioner
from ..preconditioners.elastic_layers import ElasticShell
from ..preconditioners.protocol import Preconditioner
from .objective import NO_EVALUATION, Evaluation, Objective

_STEEPEST_STEP = 0.3  # the most that one step may change a slope or a strain
_LONGEST_SLIP = 1.0  # of one step; a longer one could pass from one stacking to another
_LEAST_DET_W = 0.1  # below it a sheet is about to turn inside out
# A step is small once it is below this multiple of `tol`, times the range of its field.
_SMALL_STEP = 100


class ElasticObjective(Objective):
    """Its energy judges every step."""

    memory, has_exact_gradient = 10, True
    preconditioner_class: ClassVar[type[Preconditioner]] = ElasticPreconditioner

    def __init__(self, system: System, *others: Any) -> None:
        self._layers = [x for x in system.layers if isinstance(x, ElasticEquations)]
        super().__init__(system, *others)

    def evaluate(self, *, probing: bool = False) -> Evaluation:
        evaluation = super().evaluate(probing=probing)
        is_sound = evaluation.residual < math.inf and -self._areas()[:, 1].max() > _LEAST_DET_W
        return evaluation if is_sound else NO_EVALUATION

    def _extent(self, sizes: Reals) -> float:
        grid = self.system.workspace.grid
        steepest = sizes.max() * math.pi * math.hypot(1 / grid.dx, 1 / grid.dy)
        # That bound saves the transforms once the steps are short.
        if steepest > _STEEPEST_STEP / 4:
            self._steepness()
            steepest = math.sqrt(self._slopes()[:, 1].max())
        reach = min(x.loading.reach for x in self._layers)
        rise = sizes[2 * len(self._layers) :].max(initial=0) / reach
        return max(steepest / _STEEPEST_STEP, rise)

    def relative_step(self, length: float, sizes: Reals) -> float:
        """The same for all fields, without what happens in holes."""
        c, system = self._layers[0].site.rows(self._layers[0].coverage), self.system
        steps = [np.abs(c * step).max() for step in self.displacement.views().values()]
        ranges = np.maximum(self.patterns, [field.least or 1.0 for field in system.fields])
        return length * float(max(system.workspace.communicator.max(steps) / ranges)) / _SMALL_STEP

    def _gradients(self, terms: Terms, potentials: Values) -> Values:
        gradients: dict[str, Expression] = {}
        for layer in self._layers:
            h = layer.height.name
            own = {u.name: potentials[u.name] * terms.surface_of[h].sqrt_g for u in layer.carriers}
            gradients |= own
            if self.system.moves:
                along_normal = sum(terms.material_advection[k] * x for k, x in own.items())
                gradients[h] = potentials[h] - along_normal
        return gradients

    def _gradient_outputs(self, terms: Terms, gradients: Values) -> list[Output]:
        shapes = (
            x.deformation(terms.surface_of[x.height.name], self.x.values) for x in self._layers
        )
        self._areas = Extremes(self.system.workspace, [shape.det_W for shape in shapes])
        return self.gradient.outputs(gradients) + self._areas.outputs

    def _displacement_outputs(self, terms: Terms) -> list[Output]:
        workspace, D = self.system.workspace, self._layers[0].basis.derivative
        steps = self.system.unclamped(self.direction.values)
        self._lengths = Magnitudes(workspace, steps.values())
        self._slopes = Magnitudes(workspace, [D(f, X) ** 2 + D(f, Y) ** 2 for f in steps.values()])
        self._steepness = Program(workspace, self._slopes.outputs)
        return self.displacement.outputs(steps) + self._lengths.outputs


class ElasticStackObjective(ElasticObjective):
    """Elastic layers that lie on each other."""

    preconditioner_class = ElasticShell

    def _extent(self, sizes: Reals) -> float:
        return max(super()._extent(sizes), self._slip(sizes) / _LONGEST_SLIP)

    def _slip(self, sizes: Reals) -> float:
        """The most that the displacement moves one layer over the next."""
        steps, system = self.displacement.views(), self.system
        if 2 * sizes[: 2 * len(self._layers)].max() < _LONGEST_SLIP / 4:
            return 0.0
        own = [layer.carriers for layer in self._layers]
        pairs = (pair for both in pairwise(own) for pair in zip(*both, strict=True))
        slips = [np.abs(steps[a.name] - steps[b.name]).max() for a, b in pairs]
        return float(system.workspace.communicator.max(max(slips)))
