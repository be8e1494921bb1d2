"""One layer's unknowns and equations, made from what its model declares."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks import Reals
from .._engine.differentiation import variable
from .._engine.expression import Expression, Parameter, Value, is_complex
from .._engine.fourier import FourierBasis
from ..errors import InputError
from ..geometry import Surface, Tangent
from ..geometry.operators import Helmholtz, SurfaceOperators
from ..lattice import LATTICE_SPACING
from ..loads.loading import Loading
from ..loads.site import Site
from ..material import local_stiffness
from ..state import State
from .fields import Density, Field, Role, Values
from .forces import CrystalTerms, DerivedForces

if TYPE_CHECKING:
    from .model import Model

NO_STRAIN = np.zeros((2, 2))
_DENSITY_STEP = 1e-6  # for the slope of the reference energy


class Moduli(NamedTuple):
    """A crystal's stiffness in round figures, from which the solvers make a preconditioner.

    Attributes:
        shear: against a strain of the lattice.
        contrast: against a change in the size of its waves.
        core_area: the square of the length over which that size heals.
    """

    shear: float
    contrast: float
    core_area: float


class Linear(NamedTuple):
    """A field in a flat liquid, where it decays at mobility × stiffness.

    Both are polynomials in s = |w + k|², by their coefficients.
    """

    mobility: Reals
    stiffness: Reals


class Equations(ABC):
    """A subclass says how its kind of field carries a lattice. The forces come from the energy.

    Args:
        model: that of this layer alone.
        state: a checked state, which decides what is a field and what a constant.
        new_basis: makes a basis for real fields, or for a complex one.
        layer: where the state has this surface among its heights, if it has several.
        wave_number: that of this layer's lattice, over that of the lowest layer.

    Attributes:
        carriers: the fields that carry the lattice. They come first among the `fields`.
        constants: the numbers that a state holds, by attribute.
        loading: the loads on this layer.
    """

    bytes_per_point: int
    """About what it takes to evaluate them."""
    peak: float
    """Half the range of the lattice's fields, in units of the amplitude φ of its waves."""
    coarse_share: float
    """The share of the stress that is left, as a rule, once it is averaged over the atoms."""
    noise_cutoff: float
    """The wave number up to which thermal noise acts by default."""

    def __init__(
        self,
        model: "Model",
        state: State,
        new_basis: Callable[[bool], FourierBasis],
        layer: tuple[int, ...] = (),
        wave_number: float = 1.0,
    ) -> None:
        self.model, self.material, self.layer = model, model.material, layer
        self.basis, self._new_basis, self._wave_number = new_basis(False), new_basis, wave_number
        size = max(model.grid.lx, model.grid.ly, LATTICE_SPACING)
        self.height = Field(
            "height", layer, Role.HEIGHT, self.basis, model.height_mobility, False, size
        )
        self.fields: list[Field] = []
        self.constants: dict[str, Parameter] = {}
        self._arguments: dict[str, Any] = {}
        self._variables: dict[str, Value] = {}
        self._lattice_operators: dict[Value, Helmholtz] = {}
        role = self._add_lattice()
        for name, kind in model.fields().items():
            if isinstance(getattr(state, name), float):
                self._arguments[name] = self.constants[name] = Parameter()
            elif isinstance(kind, Density):
                self._arguments[name] = self._add_field(
                    name, (), role, kind.mobility, self.basis, kind.conserved
                )
        self._operators = SurfaceOperators(self.basis, self._lattice_operators)
        self.carriers = [field for field in self.fields if field.role is Role.LATTICE]
        self._f0, self._df0 = Parameter(), Parameter()
        self.site = Site(
            self.basis, model.material, self._arguments, self._variables, self.wave_vectors
        )
        self.loading = Loading(self.site, self.height.name, model.loads, model.units)

    def _add_lattice(self) -> Role:
        """Add any amplitudes or displacement, and return the role that densities then have."""
        return Role.LATTICE

    def _add_field(
        self,
        attribute: str,
        index: tuple[int, ...],
        role: Role,
        mobility: float,
        basis: FourierBasis,
        is_conserved: bool = False,
        **sizes: float,
    ) -> Value:
        """Add an unknown, and return the variable that stands for it in energies."""
        m = self.material
        sizes = sizes or {"scale": abs(m.C) / m.D + math.sqrt(abs(m.B) / m.D) + 1e-5}
        field = Field(
            attribute, (*self.layer, *index), role, basis, mobility, is_conserved, **sizes
        )
        self.fields.append(field)
        self._variables[field.name] = variable(basis.workspace.extent, basis.is_complex)
        return self._variables[field.name]

    @cached_property
    def _energy(self) -> Expression:
        """The model's own, in terms of the variables."""
        surface = self._operators
        try:
            inspect.signature(self.model.free_energy).bind(surface, **self._arguments)
        except TypeError:
            names = ", ".join(self._arguments)
            raise InputError(
                f"free_energy must take the arguments (self, surface, {names})."
            ) from None
        energy = self.model.free_energy(surface, **self._arguments)
        if not isinstance(energy, Value) or is_complex(energy):
            raise InputError(
                f"{type(self.model).__name__}.free_energy must return one real field; use "
                "abs(z) ** 2 or z.real for a complex one."
            )
        return energy

    @cached_property
    def _forces(self) -> DerivedForces:
        bending = self.material.kappa / 2 * self._operators.mean_curvature**2
        return self._differentiated(self._energy + bending)

    def _differentiated(self, energy: Expression) -> DerivedForces:
        return DerivedForces(energy, self._variables, self._operators.mean_curvature)

    def terms(self, surface: Surface, values: Values) -> CrystalTerms:
        """The energy, the potentials, the stress and the normal force."""
        return self._derived(self._forces, surface, values)

    def _derived(self, forces: DerivedForces, surface: Surface, values: Values) -> CrystalTerms:
        terms = forces.on(surface, values)
        force = terms.force + self.tension(terms.local, values) * surface.area_change()
        return terms._replace(force=force)

    def tension(self, local: Expression, values: Values) -> Expression:
        """The local energy that resists a change of the area. The paper's force has none."""
        if self.model.force == "paper":
            return 0
        return local - (self._f0 + self._df0 * self.mass(values))

    def reference_at(self, mass: float) -> float:
        """The energy from which the `tension` counts, at this sum of the conserved densities."""
        return self._f0.value + self._df0.value * mass

    def mass(self, values: Values) -> Expression:
        """The sum of the conserved densities."""
        fields = sum(values[field.name] for field in self.fields if field.is_conserved)
        return fields + sum(self.constants.values())

    def set_mean_density(self, mean: float) -> None:
        """Count the energy from the tangent to the perfect crystal's at this mean density."""
        if self.model.force != "paper":
            below, f0, above = (
                self.model.reference_energy(mean + n * _DENSITY_STEP) for n in (-1, 0, 1)
            )
            self._df0.value = (above - below) / (2 * _DENSITY_STEP)
            self._f0.value = f0 - self._df0.value * mean

    def load(self, state: State) -> None:
        """Take the constants and the time of a state."""
        for attribute, constant in self.constants.items():
            constant.value = getattr(state, attribute)
        self.set_time(state.time)
        self.loading.update(state.time, state.height[self.layer])

    def relaxation_rate(self, surface: Surface, field: Field, mu: Expression) -> Expression:
        """A field's rate without the advection."""
        return field.mobility * (surface.laplacian(mu) if field.is_conserved else -mu)

    def material_gradient(self, surface: Surface, field: Field, values: Values) -> Tangent:
        """The gradient by which a field changes as the material moves."""
        return surface.gradient(values[field.name], field.basis)

    def advected_gradient(self, field: Field, f: Expression, material: Tangent) -> Tangent:
        """The gradient by which the dynamics advect a field, given the material's own."""
        return material

    def fluidity(self, s: Any) -> Any:
        """The flow of each wave for a unit of its drag. The mean flow is zero."""
        return self.coarse_filter(s) * s / (self.model.viscosity * (s * s + 1e-30))

    def moduli(self, pattern: float) -> Moduli:
        """The crystal's, where its fields have this half-range."""
        m, phi = self.material, pattern / self.peak
        contrast = local_stiffness(m, phi)
        return Moduli(3 * m.A * max(phi, 1e-3) ** 2, contrast, m.A / contrast)

    def stiffening(self, crystal: Moduli, softest: float) -> float:
        """The crystal stiffens a field until its `softest` wave has at least the contrast."""
        return crystal.contrast - min(self.material.B, softest)

    def linear(self, field: Field) -> Linear | None:
        """The linear part of a field's equation, unless that is to be derived on a plane."""
        return None

    @property
    def grip(self) -> Any:
        """The stiffness of the loads against a change in the lattice's fields."""
        return self.loading.grip

    @abstractmethod
    def set_time(self, time: float, strain: Reals = NO_STRAIN) -> None:
        """Apply whatever depends on time, and a `strain` on top of the model's own."""

    @abstractmethod
    def strained_model(self, time: float, strain: Reals) -> "Model":
        """The model that has that strain built in."""

    @abstractmethod
    def wave_vectors(self, time: float) -> Reals:
        """The lattice's, at the time that was last set and under its strain."""

    @abstractmethod
    def drag(self, surface: Surface, values: Values, potentials: Values) -> Tangent:
        """The force per area of the box that drives a flow of the lattice."""

    # These two are for a lattice that has a displacement, or amplitudes.

    def pull(self, values: Values, forces: Values) -> Tangent:
        """The energy's slope with respect to a move along x and y, given those of the fields."""
        raise NotImplementedError

    def moved(self, values: Values, u: Tangent) -> dict[str, Expression]:
        """The change of the lattice's fields under a small move along x and y."""
        raise NotImplementedError

    # The rest is only for fields that are waves of the density.

    def lattice_waves(self) -> list[tuple[Field, Reals]]:
        """For each wave of the lattice, the field that holds it and its wave vector there."""
        raise NotImplementedError

    def order_parameter(self, values: Values) -> Expression:
        """The mean square of the lattice's waves about each point: 6φ² in the perfect crystal."""
        raise NotImplementedError

    def coarse_filter(self, s: Any) -> Any:
        """The multiplier that leaves only waves which are longer than the lattice's own."""
        raise NotImplementedError

    def flowed(self, surface: Surface, values: Values, v: Tangent) -> dict[str, Expression]:
        """The rates of the lattice's fields in the flow `v`."""
        raise NotImplementedError

    def displaced(
        self, values: Values, forces: Values, respond: Callable[..., Expression]
    ) -> Values:
        """How the fields change as the lattice moves by the `respond`se to the pull of `forces`.

        It is a symmetric operator on `forces`, and it keeps the mass.
        """
        raise NotImplementedError
