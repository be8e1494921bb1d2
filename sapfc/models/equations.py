"""What a model must say about a crystal on one surface. All else follows from that."""

import enum
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._checks import Reals
from .._engine.expression import Expression, Parameter
from .._engine.fourier import FourierBasis
from .._engine.storage import X, Y
from ..errors import InputError
from ..geometry import Surface, Symmetric, Tangent
from ..lattice import LATTICE_SPACING
from ..loads.energies import LoadTerms
from ..loads.loading import Loading
from ..material import local_stiffness
from ..state import State

Values = Mapping[str, Expression]
"""An expression for each of some fields, by name."""

NO_STRAIN = np.zeros((2, 2))


class Role(enum.Enum):
    """What a field is to the solvers."""

    LATTICE = enum.auto()
    """It carries the lattice, and so its dislocations."""
    DENSITY = enum.auto()
    """Any other field on the surface."""
    HEIGHT = enum.auto()
    SCALAR = enum.auto()
    """One number. It is held at every point, and its potential is a `FourierBasis.mean`."""


@dataclass(frozen=True, eq=False)
class Field:
    """One unknown, which a state holds as ``attribute[index]``.

    Attributes:
        is_conserved: whether it moves by diffusion, and so keeps its integral.
        scale: the size that it has by nature.
    """

    attribute: str
    index: tuple[int, ...]
    role: Role
    basis: FourierBasis
    mobility: float
    is_conserved: bool
    scale: float

    @property
    def name(self) -> str:
        return f"{self.attribute}{list(self.index) or ''}"

    @property
    def multiplicity(self) -> int:
        """How often its potential counts in the energy's change: η and η* both vary."""
        return 2 if self.basis.is_complex else 1


class CrystalTerms(NamedTuple):
    """A crystal's equations on one surface. Energies and potentials are per unit of its area.

    Attributes:
        potentials: δF/δf for each field f; δF/δη* for an amplitude.
        elastic: the energy with derivatives.
        local: the energy without.
        stress: σ^ij of the elastic energy.
        gradients: −½ the derivative of that energy with respect to g^ij, at a fixed area.
        tension: the energy whose change of area enters the normal force, beyond the stress.
    """

    potentials: Values
    elastic: Expression
    local: Expression
    stress: Symmetric
    gradients: Symmetric
    tension: Expression = 0


class Moduli(NamedTuple):
    """A crystal's stiffness in round figures, from which the solvers make a preconditioner.

    Attributes:
        shear: against a strain of the lattice.
        contrast: against a change in the size of its waves.
        core_area: the square of the length over which that size heals.
        stiffening: what the crystal adds to the stiffness of each field in the liquid.
    """

    shear: float
    contrast: float
    core_area: float
    stiffening: float


class Equations(ABC):
    """A subclass adds its `fields` and states their `terms`. The rest suits one real density.

    Args:
        model: the model, for its parameters.
        state: a checked state, which decides what is a field and what a constant.
        new_basis: makes a basis for real fields, or for a complex one.
        layer: where the state has this surface among its heights, if it has several.

    Attributes:
        constants: the numbers that a state holds, by attribute.
        loading: the loads on this layer.
    """

    bytes_per_point = 150
    """About what it takes to evaluate them."""
    peak = 4.5
    """Half the range of the lattice's fields, in units of the amplitude φ of its waves."""
    coarse_share = 0.04
    """The share of the stress that is left, as a rule, once it is averaged over the atoms."""
    gap_stiffness = 0.0
    """Against a change of its distance from the layer below."""
    noise_cutoff = 2.0
    """The wave number up to which thermal noise acts by default."""
    slip_stiffness = 0.0
    """Against a slip over that layer, from the best stacking."""
    can_shear = False
    """Whether a strain may have a part off its diagonal."""

    def __init__(
        self,
        model: Any,
        state: State,
        new_basis: Callable[[bool], FourierBasis],
        layer: tuple[int, ...] = (),
    ) -> None:
        self.model, self.material, self.layer = model, model.material, layer
        self.basis = new_basis(False)
        self.fields: list[Field] = []
        self.constants: dict[str, Parameter] = {}
        size = max(model.grid.lx, model.grid.ly, LATTICE_SPACING)
        self.height = Field(
            "height", layer, Role.HEIGHT, self.basis, model.height_mobility, False, size
        )
        self.loading = Loading(self, model.loads)

    def add_field(
        self,
        attribute: str,
        role: Role,
        mobility: float,
        *,
        index: tuple[int, ...] = (),
        basis: FourierBasis | None = None,
        is_conserved: bool = False,
    ) -> Field:
        m = self.material
        scale = abs(m.C) / m.D + math.sqrt(abs(m.B) / m.D) + 1e-5
        place = (*self.layer, *index)
        self.fields.append(
            Field(attribute, place, role, basis or self.basis, mobility, is_conserved, scale)
        )
        return self.fields[-1]

    @abstractmethod
    def terms(self, surface: Surface, values: Values) -> CrystalTerms:
        """The energy, the potentials and the stress. `values` has the unknowns of all layers."""

    def coupling(
        self, layers: Sequence["Equations"], surfaces: Mapping[str, Surface], values: Values
    ) -> dict[str, LoadTerms]:
        """How this, the top layer, and the others load each other; by the name of the height."""
        return {}

    def relaxation_rate(self, surface: Surface, field: Field, mu: Expression) -> Expression:
        """A field's rate without the advection."""
        return field.mobility * (surface.laplacian(mu) if field.is_conserved else -mu)

    def advected_gradient(self, field: Field, f: Expression, material: Tangent) -> Tangent:
        """The gradient by which the dynamics advect a field, given the material's own."""
        return material

    def drag(self, surface: Surface, values: Values, potentials: Values) -> Tangent:
        """The force per area of the box that drives a flow of the lattice."""
        name = self.fields[0].name
        return surface.gradient(potentials[name]) * (-surface.sqrt_g * values[name])

    def flowed(self, surface: Surface, values: Values, v: Tangent) -> dict[str, Expression]:
        """The rates of the lattice's fields in the flow `v`."""
        name, D = self.fields[0].name, self.basis.derivative
        jx, jy = v * (surface.sqrt_g * values[name])
        return {name: -(D(jx, X) + D(jy, Y)) * surface.inv_sqrt_g}

    def coarse_filter(self, s: Any) -> Any:
        """The multiplier that leaves only waves which are longer than the lattice's own."""
        return 1 / (1 + (10 * s) ** 4)

    def fluidity(self, s: Any) -> Any:
        """The flow of each wave for a unit of its drag. The mean flow is zero."""
        return self.coarse_filter(s) * s / (self.model.viscosity * (s * s + 1e-30))

    @staticmethod
    def checked(model: Any, state: State, field: Callable[..., Any]) -> dict[str, Any]:
        """A state's fields but the height, each passed through `field` under its name."""
        if state.density is None:
            raise InputError("The state has no density; convert amplitudes with to_density.")
        return {"density": field("density", state.density)}

    def load(self, state: State) -> None:
        """Take the constants and the time of a state."""
        for attribute, constant in self.constants.items():
            constant.value = getattr(state, attribute)
        self.set_time(state.time)
        self.loading.update(state.time, state.height[self.layer])

    def set_time(self, time: float, strain: Reals = NO_STRAIN) -> None:
        """Apply whatever depends on time, and a `strain` on top of the model's own."""
        self.basis.stretch(1 + strain.diagonal())

    def strained_model(self, time: float, strain: Reals) -> Any:
        """The model that has that strain built in."""
        grid, (sx, sy) = self.model.grid, 1 + strain.diagonal()
        return self.model.replace(grid=replace(grid, lx=sx * grid.lx, ly=sy * grid.ly))

    def set_mean_density(self, mean: float) -> None:  # noqa: B027
        """Say which perfect crystal the energy counts from."""

    def bulk_energy(self, mean: float) -> float:
        """f₀, the energy density of the perfect crystal."""
        return 0.0

    def moduli(self, pattern: float) -> Moduli:
        """For lattice fields of this half-range."""
        m, phi = self.material, pattern / self.peak
        contrast = local_stiffness(m, phi)
        return Moduli(3 * m.A * max(phi, 1e-3) ** 2, contrast, m.A / contrast, contrast - m.B)

    def lattice_waves(self) -> list[tuple[Field, Reals]]:
        """For each wave of the lattice, the field that holds it and its wave vector there."""
        return [(self.fields[0], k) for k in self.model.wave_vectors()]

    def displaced(
        self, values: Values, forces: Values, respond: Callable[..., Expression]
    ) -> Values:
        """How the fields change as the lattice moves by the `respond`se to the pull of `forces`.

        It is a symmetric operator on `forces`. As −∇·(ψu), it keeps the mass.
        """
        name, D = self.fields[0].name, self.basis.derivative
        u = [respond(values[name] * D(forces[name], axis)) for axis in (X, Y)]
        return {name: -sum(D(values[name] * u[axis], axis) for axis in (X, Y))}
