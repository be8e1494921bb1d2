"""How amplitudes carry a lattice."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import Reals
from .._engine.expression import Expression, abs2, inner
from ..geometry import Surface, Tangent
from ..geometry.expanded import ExpandedMongeSurface
from ..geometry.operators import Helmholtz
from .equations import NO_STRAIN, Equations
from .fields import Field, Role, Values
from .forces import CrystalTerms
from .fused import fused_terms, is_wholly_fused

if TYPE_CHECKING:
    from .model import Model


class AmplitudeEquations(Equations):
    """A strain changes the wave vectors, and a displacement u changes each η by −i (k·u) η."""

    bytes_per_point, peak, coarse_share, noise_cutoff = 400, 1, 1, 0.5

    def _add_lattice(self) -> Role:
        mobility = self.model.fields()["amplitudes"].mobility
        self._unstrained: dict[Field, Tangent] = {}
        for n, k in enumerate(self.model.lattice.wave_vectors):
            basis = self._new_basis(True)
            eta = self._add_field("amplitudes", (n,), Role.LATTICE, mobility, basis)
            q2 = round(float(k @ k), 14) * self._wave_number**2
            self._lattice_operators[eta] = Helmholtz(basis, q2)
            self._unstrained[self.fields[-1]] = Tangent(*k)
        self._arguments["amplitudes"] = list(self._lattice_operators)
        return Role.DENSITY

    @property
    def squared_wave_numbers(self) -> list[float]:
        """The q² in each amplitude's G."""
        return [G.q2 for G in self._lattice_operators.values()]

    def terms(self, surface: Surface, values: Values) -> CrystalTerms:
        derived = super().terms(surface, values)
        if not isinstance(surface, ExpandedMongeSurface):
            return derived
        if is_wholly_fused(self):
            return fused_terms(self, [self.material.A] * 3, surface.height, values, derived, None)
        # The kernel has the sheet's own bending energy κH²/2 too.
        form = self._differentiated(self._energy).quadratic_form(self._lattice_operators)
        if form is None:
            return derived
        rest = self._derived(self._differentiated(form[1]), surface, values)
        return fused_terms(self, form[0], surface.height, values, derived, rest)

    def relaxation_rate(self, surface: Surface, field: Field, mu: Expression) -> Expression:
        if (k := self._unstrained.get(field)) is None:
            return super().relaxation_rate(surface, field, mu)
        return -field.mobility * k.dot(surface.inverse_metric @ k) * mu

    def advected_gradient(self, field: Field, f: Expression, material: Tangent) -> Tangent:
        if self.model.advection == "material":
            return material
        return material - Tangent(*field.basis.k) * f * 1j

    def set_time(self, time: float, strain: Reals = NO_STRAIN) -> None:
        waves = self.model.wave_vectors(time) - self.model.lattice.wave_vectors @ strain
        for field, k in zip(self.carriers, waves, strict=True):
            field.basis.shift(k)

    def strained_model(self, time: float, strain: Reals) -> "Model":
        return self.model.replace(strain=self.model.strain_at(time) + strain)

    def wave_vectors(self, time: float) -> Reals:
        return np.array([field.basis.wave_vector for field in self.carriers])

    def lattice_waves(self) -> list[tuple[Field, Reals]]:
        return [(field, np.zeros(2)) for field in self.carriers]

    def order_parameter(self, values: Values) -> Expression:
        return 2 * sum(abs2(values[field.name]) for field in self.carriers)

    def coarse_filter(self, s: Any) -> Any:
        return 1

    def drag(self, surface: Surface, values: Values, potentials: Values) -> Tangent:
        gradients = {f.name: surface.gradient(values[f.name], f.basis) for f in self.carriers}
        parts = (Tangent(*(inner(potentials[k], D) for D in each)) for k, each in gradients.items())
        return sum(parts, Tangent(0, 0)) * (2 * surface.sqrt_g)

    def flowed(self, surface: Surface, values: Values, v: Tangent) -> dict[str, Expression]:
        return {f.name: -v.dot(surface.gradient(values[f.name], f.basis)) for f in self.carriers}

    def pull(self, values: Values, forces: Values) -> Tangent:
        parts = (
            Tangent(*f.basis.k) * inner(forces[f.name], -1j * values[f.name]) for f in self.carriers
        )
        return sum(parts, Tangent(0, 0))

    def moved(self, values: Values, u: Tangent) -> dict[str, Expression]:
        return {f.name: u.dot(Tangent(*f.basis.k)) * (-1j * values[f.name]) for f in self.carriers}

    def displaced(
        self, values: Values, forces: Values, respond: Callable[..., Expression]
    ) -> Values:
        # Vectors are held as x + iy, so that one transform serves both parts.
        k = {field.name: complex(*wave) for field, wave in self._unstrained.items()}
        turned = {name: -1j * values[name] for name in k}
        pull = sum(inner(forces[name], turned[name]) * k[name] for name in k)
        u = respond(pull, self._new_basis(True))
        return {name: inner(u, k[name]) * turned[name] for name in k}
