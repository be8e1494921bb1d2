"""The energy of a system and its gradient, in coordinates that suit a descent.

A step in a height moves the sheet along its normal and takes the crystal with it. A step in a
conserved field is one of mass per unit of the box. Steps in both have zero mean; the uniform parts
of their potentials are the multipliers that keep it so. Under a held stress, the strain is a few
more unknowns.
"""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from ..._checks import Reals
from ..._engine.expression import Expression, Parameter, is_complex, is_uniform, source
from ..._engine.program import Output, Program
from ..._engine.reductions import Integrals, Magnitudes
from ..._engine.storage import Storage
from ..._engine.vector import Vector, VectorSpace
from ...models import Model
from ...models.fields import Role, Values
from ...models.system import System
from ...models.terms import Terms
from ...state import State
from ..preconditioners.densities import DensityPreconditioner
from ..preconditioners.measurements import FieldSizes
from ..preconditioners.protocol import Preconditioner, Setting

_LONGEST_STRAIN = 0.02  # the most that one step may change a held strain


class Evaluation(NamedTuple):
    """The energy, per area of a grid cell; its rounding error; the largest |μ| or force."""

    energy: float
    rounding: float
    residual: float


NO_EVALUATION = Evaluation(math.inf, 0.0, math.inf)


class Objective:
    """`evaluate` reads `x` and writes `gradient`; `precondition` turns `residual` into `direction`.

    The `numbers` of its vectors are its own unknowns beside the fields, and then the held strain.

    Attributes:
        best: the point that was last accepted.
        patterns, values: its `FieldSizes`.
        stored_energy: the elastic and bending energy of the point last evaluated.
        is_overloaded: whether the latest search met a strain that no crystal has.
    """

    numbers = 0
    """How many unknowns of its own it has."""
    memory = 30
    """The most steps that L-BFGS should remember."""
    has_exact_gradient = False
    """Whether the forces on a moving sheet are the gradient of the energy on the grid."""
    preconditioner_class: ClassVar[type[Preconditioner]] = DensityPreconditioner

    def __init__(
        self, system: System, space: VectorSpace, residual: Reals, direction: Reals
    ) -> None:
        self.system, self.space, workspace = system, space, system.workspace
        self.best, self.x, self.gradient, self.displacement = (space.vector() for _ in range(4))
        self.residual, self.direction = space.vector(residual), space.vector(direction)
        system.start(self.best)
        self._sizes, self.evaluations, self.is_overloaded = FieldSizes(system), 0, False
        self.patterns, self.values = self._sizes(self.best)
        self._multipliers = {
            f.name: Parameter()
            for f in system.fields
            if f.is_conserved or (f.role is Role.HEIGHT and system.keeps_mean(f))
        }
        self._conserved = [f.name for f in system.fields if f.is_conserved and f.mobility]
        self._first_means: Reals | None = None
        # The density that the best point lacks from the mean, and that which the latest does.
        self._missing = self._latest_missing = np.zeros(len(self._conserved))
        bulk = zip(system.layers, system.mean_densities, strict=True)
        self._energy_weights = np.array(
            [[1, 1, 1, -x.model.reference_energy(mean)] for x, mean in bulk]
        )
        self._outputs: list[Output] = []
        self._twins: list[tuple[Storage, Storage]] = []

        terms = system.terms(self.x.values, holds_volume=not self.has_exact_gradient)
        self._add_outputs(terms)
        setting = Setting(
            terms,
            self._stored,
            self._outputs,
            self.best,
            self._in_box(self.residual.values),
            lambda changes: self.direction.outputs(self._in_frame(changes)),
        )
        self.preconditioner = self.preconditioner_class(system, setting)
        self._displace = Program(workspace, self._displacement_outputs(terms))
        self._evaluate = Program(workspace, self._outputs)
        if system.held:
            system.held.update(self.best, system.start_time)
            self.best.numbers = np.append(np.zeros(self.numbers), system.held.strain)
        self._borne = self.strain

    def place(self, length: float, *, probing: bool = False) -> None:
        """Put `x` at `length` times the displacement from `best`. A probe's length is tiny."""
        step = self.displacement.array[None]
        self.space.combine(self.x.array, np.array([length]), step, self.best.array)
        self._restore_means(self.x)

    def accept(self) -> None:
        """Make the point last evaluated the `best`."""
        self.best.swap(self.x)
        for latest, kept in self._twins:
            kept.buffer.swap(latest.buffer)
        self._missing = self._latest_missing
        self.patterns, self.values = self._sizes(self.best)

    def state(self) -> State:
        """That of the best point, with the very mean density of the start."""
        self.space.copy(self.x.array, self.best.array)
        self._restore_means(self.x)
        return self.system.state(self.x, self.system.start_time)

    @property
    def strain(self) -> Reals:
        """The held parts of the best point's strain."""
        return self.best.numbers[self.numbers :]

    def model(self, *, exactly: bool) -> Model:
        """That of the best point. At rest, a tiny change of strain gives the stress `exactly`."""
        system, held = self.system, self.system.held
        if held is None:
            return system.model
        held.impose(self.strain, system.start_time)
        if exactly and held.is_in_reach(self.best, system.start_time):
            return held.model(self.best, system.start_time)
        return held.strained_model(self.strain, system.start_time)

    def has_given_way(self) -> bool:
        """Whether the held strain has run on until no strain gives the stress any more."""
        system, held = self.system, self.system.held
        if held is None or np.abs(self.strain - self._borne).max() < _LONGEST_STRAIN / 2:
            return False
        self._borne = self.strain
        held.impose(self._borne, system.start_time)
        return not held.is_in_reach(self.best, system.start_time)

    def evaluate(self, *, probing: bool = False) -> Evaluation:
        """One right-hand side. A probe leaves the multipliers as they are."""
        system, grid, held = self.system, self.system.workspace.grid, self.system.held
        if held and not held.impose(self.x.numbers[self.numbers :], system.start_time):
            self.is_overloaded = True
            return NO_EVALUATION
        system.update_loads(self.x, system.start_time)
        self._evaluate()
        self.evaluations += 1
        residual, area = float(self._residuals()[:, 1].max()), grid.lx * grid.ly
        if not residual < 1e100:
            return NO_EVALUATION
        if self.space.numbers:
            slopes = self._own_slopes()
            if held:
                excess = self._stress() / area - held.target
                residual = max(residual, float(np.abs(excess).max()))
                slopes = np.append(slopes, area * held.weights * excess)
            self.gradient.numbers = slopes / (grid.dx * grid.dy)
        if self._multipliers and not probing:
            for multiplier, mean in zip(self._multipliers.values(), self._excesses(), strict=True):
                multiplier.value += mean / area

        pinned, work = system.pins.energy if system.pins else 0.0, held.work if held else 0.0
        parts = np.append(self._energies(), [self._refill(), pinned, -work]) / (grid.dx * grid.dy)
        of_layers = parts[: self._energy_weights.size].reshape(-1, 4)
        of_layers *= self._energy_weights
        self.stored_energy = float(of_layers[:, ::2].sum())
        return Evaluation(float(parts.sum()), 1e-13 * float(np.abs(parts).sum()), residual)

    def precondition(self) -> None:
        held, grid = self.system.held, self.system.workspace.grid
        own, strain = np.split(self.residual.numbers, [self.numbers])
        if held:
            strain = held.compliance @ (strain / held.weights) / (grid.nx * grid.ny)
        self.direction.numbers = np.append(self._own_steps(own), self.preconditioner(strain))

    def refit(self) -> None:
        """Fit the preconditioner to the best point."""
        self.preconditioner.fit()

    def displace(self) -> Reals:
        """Turn `direction` into a `displacement` of the best point.

        Returns the size of that displacement in each field.
        """
        self._displace()
        self.displacement.numbers = self.direction.numbers
        return self._lengths()[:, 1]

    def reach(self, sizes: Reals) -> float:
        """The longest multiple of that displacement that the linearised equations can follow."""
        strain = np.abs(self.displacement.numbers[self.numbers :]).max(initial=0)
        return 1 / max(self._extent(sizes), strain / _LONGEST_STRAIN, 1e-300)

    def relative_step(self, length: float, sizes: Reals) -> float:
        """How far that displacement has moved the heights, over their range or one unit."""
        is_height = [field.role is Role.HEIGHT for field in self.system.fields]
        return length * sizes[is_height].max(initial=0) / self.patterns[is_height].max(initial=1.0)

    def ease(self, residual: float) -> bool:
        """Say whether it has softened the loads for a start with this residual."""
        return False

    def thaw(self, slope: float, steps: int) -> bool:
        """Say whether it has taken the next step from its easier start to the true problem."""
        return False

    @property
    def is_eased(self) -> bool:
        return any(x.site.firmness.value < 1 for x in self.system.layers)

    def _extent(self, sizes: Reals) -> float:
        """The inverse of the `reach` of the fields."""
        fields = self.system.fields
        scales = np.array([field.scale for field in fields])
        rise = min(loading.reach for loading in self.system.loadings.values())
        limits = np.where(
            [field.role is Role.HEIGHT for field in fields],
            np.minimum(scales / 50, rise),
            np.maximum(self.patterns, scales / 15) / 2,
        )
        return float(np.max(sizes / limits))

    def _add_outputs(self, terms: Terms) -> None:
        system, workspace, x = self.system, self.system.workspace, self.x.values
        offsets = system.from_mean_modes(
            {f.name: self._multipliers.get(f.name, 0) for f in system.fields}
        )
        potentials = {
            f.name: (terms.potentials[f.name] if f.mobility else 0) - offsets[f.name]
            for f in system.fields
        }
        areas = [terms.surface_of[name].sqrt_g for name in self._conserved]
        masses = [x[name] * area for name, area in zip(self._conserved, areas, strict=True)]
        self._residuals = Magnitudes(workspace, potentials.values())
        self._excesses = Integrals(
            workspace, [system.mean_modes(potentials)[name] for name in self._multipliers]
        )
        self._masses = Integrals(workspace, masses + areas)
        self._energies = Integrals(workspace, terms.energy_integrands())
        parts = system.held.parts if system.held else []
        self._stress = Integrals(workspace, [terms.total_stress()[n] for n in parts])
        self._outputs += self._gradient_outputs(terms, self._gradients(terms, potentials))
        for each in (self._residuals, self._excesses, self._masses, self._energies, self._stress):
            self._outputs += each.outputs

    def _stored(self, value: Expression) -> Expression:
        """Have each evaluation store a value, and give that of the best point."""
        if not self.system.moves or is_uniform(value):
            return value
        latest, kept = (self.system.workspace.storage(is_complex(value)) for _ in range(2))
        self._twins.append((latest, kept))
        self._outputs.append((value, latest))
        return source(kept)

    def _refill(self) -> float:
        """What the mass that `x` lacks would cost, or else a step could gain by shedding it."""
        if not self._conserved:
            return 0.0
        masses, areas = self._masses().reshape(2, -1)
        self._first_means = masses / areas if self._first_means is None else self._first_means
        self._latest_missing = self._first_means - masses / areas
        potentials = [self._multipliers[name].value for name in self._conserved]
        return float((self._latest_missing * areas) @ potentials)

    def _restore_means(self, vector: Vector) -> None:
        """Add the density that the best point lacks, as its area has changed."""
        for name, missing in zip(self._conserved, self._missing, strict=True):
            vector.views()[name] += missing * self.system.moves

    def _gradients(self, terms: Terms, potentials: Values) -> Values:
        gradients = dict(potentials)
        for field in self.system.fields:
            if field.role in (Role.LATTICE, Role.DENSITY) and not field.is_conserved:
                gradients[field.name] *= field.multiplicity * terms.surface_of[field.name].sqrt_g
        return gradients

    def _displacement_outputs(self, terms: Terms) -> list[Output]:
        steps = self.system.unclamped(self._in_box(self.direction.values))
        for name in self._conserved:
            steps[name] *= self._stored(terms.surface_of[name].inv_sqrt_g)
        advection = {name: self._stored(x) for name, x in terms.material_advection.items()}
        results = self.displacement.outputs(terms.advected(steps, steps, advection))
        self._lengths = Magnitudes(self.system.workspace, self._strides([x for x, _ in results]))
        return results + self._lengths.outputs

    # A subclass may keep the descent's vectors in a frame that moves with the crystal.

    def _gradient_outputs(self, terms: Terms, gradients: Values) -> list[Output]:
        return self.gradient.outputs(gradients)

    def _in_box(self, values: Values) -> Values:
        """A vector at the best point, in the box's frame."""
        return values

    def _in_frame(self, values: Values) -> Values:
        """The inverse of `_in_box`."""
        return values

    def _strides(self, steps: list[Expression]) -> list[Expression]:
        """The parts of each field's step that limit its `reach`."""
        return steps

    def _own_slopes(self) -> Reals:
        """The energy's slopes with respect to its own unknowns."""
        return np.zeros(0)

    def _own_steps(self, slopes: Reals) -> Reals:
        """What the preconditioner makes of those."""
        return slopes
