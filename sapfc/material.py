"""The coefficients of the free energy, and the perfect crystal that they imply."""

import math
from dataclasses import dataclass

from . import _checks
from .errors import InputError
from .lattice import LATTICE_SPACING


@dataclass(frozen=True, kw_only=True)
class Material:
    """The energy density (A/2)((1 + Δ)ψ)² + Bψ²/2 + Cψ³/3 + Dψ⁴/4 + κH²/2.

    The properties describe the perfect crystal of the amplitude model at mean density zero.
    """

    A: float
    B: float
    C: float
    D: float
    kappa: float = 0.0

    def __post_init__(self) -> None:
        for name in "ABCD":
            object.__setattr__(self, name, _checks.number(name, getattr(self, name)))
        object.__setattr__(self, "kappa", _checks.non_negative("kappa", self.kappa))
        for name in "AD":
            if getattr(self, name) <= 0:
                raise InputError(
                    f"{name} is {getattr(self, name):g}, which leaves the energy unbounded below; "
                    f"give {name} > 0."
                )

    @classmethod
    def triangular(cls, *, kappa: float = 0.21) -> "Material":
        """The paper's triangular lattice. A grid spacing of 3 resolves its dislocation cores."""
        return cls(A=2, B=0.02, C=-0.5, D=1 / 3, kappa=kappa)

    @classmethod
    def honeycomb(cls, *, kappa: float = 0.21) -> "Material":
        """The paper's graphene-like lattice. A grid spacing of 1 resolves its dislocation cores."""
        return cls(A=1, B=-0.15, C=0.5 / math.sqrt(0.98 / 3), D=1, kappa=kappa)

    @property
    def lattice_spacing(self) -> float:
        """The distance a = 4π/√3 between lattice points."""
        return LATTICE_SPACING

    @property
    def phi(self) -> float:
        """The amplitude φ: positive for a triangular lattice, negative for a honeycomb."""
        return self.amplitude_at(0.0)

    @property
    def f0(self) -> float:
        """The energy density f₀."""
        return self.bulk_energy_at(0.0)

    @property
    def shear_modulus(self) -> float:
        """Lamé's μ = 3Aφ²."""
        return 3 * self.A * self.phi**2

    @property
    def lame_lambda(self) -> float:
        """Lamé's λ, which equals μ."""
        return self.shear_modulus

    @property
    def young_modulus(self) -> float:
        """The two-dimensional Young's modulus Y = 8Aφ²."""
        return 8 * self.A * self.phi**2

    @property
    def poisson_ratio(self) -> float:
        """The two-dimensional Poisson ratio λ/(λ + 2μ)."""
        return 1 / 3

    def amplitude_at(self, mean_density: float) -> float:
        """φ at a mean density: the root of b + 2cφ + 15Dφ² = 0 of lower energy."""
        phi = self._crystal_root(mean_density)
        if phi is None:
            b, c = self._shifted(mean_density)
            raise InputError(
                f"These parameters have no crystal at mean density {mean_density:g}; lower B by "
                f"more than {b - c * c / (15 * self.D):.4g}, or change the mean density."
            )
        return phi

    def bulk_energy_at(self, mean_density: float) -> float:
        """f₀ at a mean density; that of the liquid where there is no crystal."""
        phi = self._crystal_root(mean_density) or 0.0
        b, c = self._shifted(mean_density)
        m = mean_density
        liquid = m * m * ((self.A + self.B) / 2 + m * (self.C / 3 + m * self.D / 4))
        return liquid + phi * phi * (3 * b + phi * (4 * c + 22.5 * self.D * phi))

    def _bulk_potential(self, m: float) -> float:
        """df₀/dψ̄."""
        phi, c = self._crystal_root(m) or 0.0, self._shifted(m)[1]
        liquid = m * (self.A + self.B + m * (self.C + m * self.D))
        return liquid + phi * phi * (6 * c + 12 * self.D * phi)

    def _local_stiffness(self, phi: float) -> float:
        """The typical curvature of the polynomial energy in a crystal of amplitude φ."""
        return max(abs(self.B + 18 * self.D * phi**2), abs(self.B), 1e-4 * self.A)

    def _shifted(self, mean_density: float) -> tuple[float, float]:
        """The coefficients b and c that take the place of B and C at a mean density."""
        m = _checks.number("mean_density", mean_density)
        return self.B + m * (2 * self.C + 3 * self.D * m), self.C + 3 * self.D * m

    def _crystal_root(self, mean_density: float) -> float | None:
        b, c = self._shifted(mean_density)
        discriminant = c * c - 15 * self.D * b
        if not discriminant > 0:
            return None
        root = math.sqrt(discriminant)
        return (-c - root if c > 0 else -c + root) / (15 * self.D)
