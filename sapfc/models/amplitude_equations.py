"""The equations of the amplitudes and of their mean density."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Reals
from .._engine.expression import Expression, Parameter, abs2, conj, inner, real
from .._engine.fourier import FourierBasis
from .._engine.inputs import is_level
from .._engine.machine import Communicator
from ..errors import InputError
from ..geometry import Surface, Tangent, overlap
from ..geometry.tensors import ZERO
from ..lattice import TRIANGULAR
from ..material import bulk_potential, coefficients, dilation_stiffness
from ..state import State
from .equations import NO_STRAIN, CrystalTerms, Equations, Field, Role, Values


class AmplitudeEquations(Equations):
    """The sAPFC. Its mean density is a field if the state's is one, and else a constant."""

    lattice = TRIANGULAR
    q2 = 1.0
    """The square of the lattice's wave number."""
    bytes_per_point = 400
    peak = coarse_share = 1
    noise_cutoff = 0.5
    can_shear = True

    def __init__(
        self, model: Any, state: State, new_basis: Callable[[bool], FourierBasis], *layer: Any
    ) -> None:
        super().__init__(model, state, new_basis, *layer)
        mobility = model.amplitude_mobility
        self.amplitudes = {
            self.add_field(
                "amplitudes", Role.LATTICE, mobility, index=(n,), basis=new_basis(True)
            ): Tangent(*k)
            for n, k in enumerate(self.lattice.wave_vectors)
        }
        if isinstance(state.mean_density, np.ndarray):
            mobility = model.mean_density_mobility
            self.add_field("mean_density", Role.DENSITY, mobility, is_conserved=True)
        else:
            self.constants["mean_density"] = Parameter()
        self._f0, self._df0, self._new_basis = Parameter(), Parameter(), new_basis

    def terms(self, surface: Surface, values: Values) -> CrystalTerms:
        A, B, C, D = coefficients(self.material)
        beta = dilation_stiffness(self.material)
        fields, N = list(self.amplitudes), range(len(self.amplitudes))
        G = [surface.lattice_operator(field.basis, self.q2) for field in fields]
        grad = [partial(surface.gradient, basis=field.basis) for field in fields]
        g, q2 = surface.inverse_metric, self.q2
        eta = [values[field.name] for field in fields]
        mean = {**values, **self.constants}["mean_density"]

        u = [G[n](eta[n]) for n in N]
        S = sum(inner(eta[n], u[n]) for n in N)
        w = [u[n] + beta / A * S * eta[n] for n in N]
        pairs = [sum(eta[i] * eta[j] for i, j in self.lattice.partners(n)) for n in N]
        b = B + 2 * C * mean + 3 * D * mean**2
        c = C + 3 * D * mean
        zeta2 = 2 * sum(abs2(eta[n]) for n in N)
        zeta3 = 12 * real(eta[0] * pairs[0])
        zeta4 = 3 * zeta2**2 - 6 * sum(abs2(eta[n]) ** 2 for n in N)
        liquid = (A + B) / 2 * mean**2 + C / 3 * mean**3 + D / 4 * mean**4
        f = b / 2 * zeta2 + c / 3 * zeta3 + D / 4 * zeta4 + liquid
        e = A * sum(abs2(u[n]) for n in N) + beta * S**2

        b_n = [b + 3 * D * (zeta2 - abs2(eta[n])) for n in N]
        df_deta = [b_n[n] * eta[n] + 2 * c * conj(pairs[n]) for n in N]
        mu = {fields[n].name: A * G[n](w[n]) + beta * S * u[n] + df_deta[n] for n in N}
        mu["mean_density"] = c * zeta2 + D * zeta3 + (A + B) * mean + C * mean**2 + D * mean**3

        T = sum((overlap(grad[n](w[n]), grad[n](eta[n])) for n in N), ZERO) * (1 / q2)
        trace = 2 * sum(inner(eta[n], w[n]) for n in N) - e / A - 2 * g.dot(T)
        sigma = A * (g * trace + 4 * T.raised(g))
        tension = f - (self._f0 + self._df0 * mean) if self.model.force == "variational" else 0
        return CrystalTerms(mu, e, f, sigma, A * T, tension)

    def relaxation_rate(self, surface: Surface, field: Field, mu: Expression) -> Expression:
        if (k := self.amplitudes.get(field)) is None:
            return super().relaxation_rate(surface, field, mu)
        return -field.mobility * k.dot(surface.inverse_metric @ k) * mu

    def advected_gradient(self, field: Field, f: Expression, material: Tangent) -> Tangent:
        if self.model.advection == "material":
            return material
        return material - Tangent(*field.basis.k) * f * 1j

    def drag(self, surface: Surface, values: Values, potentials: Values) -> Tangent:
        gradients = {f.name: surface.gradient(values[f.name], f.basis) for f in self.amplitudes}
        parts = (Tangent(*(inner(potentials[k], D) for D in each)) for k, each in gradients.items())
        return sum(parts, Tangent(0, 0)) * (2 * surface.sqrt_g)

    def flowed(self, surface: Surface, values: Values, v: Tangent) -> dict[str, Expression]:
        return {f.name: -v.dot(surface.gradient(values[f.name], f.basis)) for f in self.amplitudes}

    def coarse_filter(self, s: Any) -> Any:
        return 1

    @staticmethod
    def checked(model: Any, state: State, field: Callable[..., Any]) -> dict[str, Any]:
        if state.amplitudes is None:
            raise InputError("The state has no amplitudes; convert a density with to_amplitudes.")
        mean: Any = 0.0 if state.mean_density is None else state.mean_density
        if model.mean_density_mobility or not np.isscalar(mean):
            mean = field("mean_density", mean)
            if not model.mean_density_mobility and is_level(Communicator(model.comm), mean):
                mean = float(mean[0, 0])
        else:
            mean = _checks.number("mean_density", mean)
        count = len(AmplitudeEquations.lattice.wave_vectors)
        amplitudes = field("amplitudes", state.amplitudes, dtype=complex, leading=(count,))
        return {"amplitudes": amplitudes, "mean_density": mean}

    def set_time(self, time: float, strain: Reals = NO_STRAIN) -> None:
        waves = self.model.wave_vectors(time) - self.lattice.wave_vectors @ strain
        for field, k in zip(self.amplitudes, waves, strict=True):
            field.basis.shift(k)

    def strained_model(self, time: float, strain: Reals) -> Any:
        return self.model.replace(strain=self.model.strain_at(time) + strain)

    def set_mean_density(self, mean: float) -> None:
        # The tangent of f₀, which serves where the density varies about this mean.
        self._df0.value = bulk_potential(self.material, mean)
        self._f0.value = self.bulk_energy(mean) - self._df0.value * mean

    def bulk_energy(self, mean: float) -> float:
        return self.material.bulk_energy_at(mean)

    def lattice_waves(self) -> list[tuple[Field, Reals]]:
        return [(field, np.zeros(2)) for field in self.amplitudes]

    def displaced(
        self, values: Values, forces: Values, respond: Callable[..., Expression]
    ) -> Values:
        # δη = −i (k·u) η. Vectors are held as x + iy, so that one transform serves both parts.
        k = {field.name: complex(*wave) for field, wave in self.amplitudes.items()}
        turned = {name: -1j * values[name] for name in k}
        pull = sum(inner(forces[name], turned[name]) * k[name] for name in k)
        u = respond(pull, self._new_basis(True))
        return {name: inner(u, k[name]) * turned[name] for name in k}
