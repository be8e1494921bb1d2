"""How two layers hold on to each other."""

import cmath
import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Reals
from .._engine.expression import conj, real
from ..errors import InputError
from ..material import Material
from ..unit_system import Units, lattice_constant, scale

Harmonics = tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Interface:
    """The energy and the gap between two layers, as functions of their stacking.

    Both are T[c] = Σ [c₁ Re z_n + c₂ Re(z_n z*_n+1) + c₃ Re z_n² + c₄ Im z_n − c₅ Im z_n²], less
    the value at the best stacking, where the phase factors z_n are 1 at AA stacking.

    Args:
        stacking: up to five coefficients c of the energy γ, in energies per area.
        distance: the gap d₀ at the best stacking, in the model's lengths.
        stiffness: K, against a change of the gap, in energies per length⁴.
        corrugation: the coefficients c of the gap at rest, in the model's lengths.
        mismatch: δ; the upper layer's lattice is larger by 1 + δ.
        upper: the upper layer's material, if it is not that of the lower.
        species: the symbols of the lower layer's two atoms, and then of the upper one's. At the
            best stacking the first of the upper lies over an atom.
        units: those in which the numbers are given, which a `Bilayer` then takes.

    Examples:
        >>> interface = sapfc.Interface.graphene(sapfc.units.preset("graphene"))
        >>> print(f"{interface.distance * interface.units.length:.2f} Å")
        3.39 Å
    """

    stacking: Harmonics
    distance: float
    stiffness: float
    corrugation: Harmonics = ()
    mismatch: float = 0.0
    upper: Material | None = None
    species: tuple[str, ...] = ("C", "C", "C", "C")
    units: Units | None = None

    def __post_init__(self) -> None:
        checked = {
            "stacking": _harmonics("stacking", self.stacking),
            "corrugation": _harmonics("corrugation", self.corrugation),
            "distance": _checks.positive("distance", self.distance),
            "stiffness": _checks.non_negative("stiffness", self.stiffness),
            "mismatch": _checks.number("mismatch", self.mismatch),
            "species": tuple(self.species),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if abs(self.mismatch) > 0.2:
            raise InputError(f"mismatch is {self.mismatch:g}; give a fraction, such as 0.018.")
        if len(self.species) != 4 or not all(str(x).isalpha() for x in self.species):
            raise InputError(f"species is {self.species!r}; give four chemical symbols.")
        for name, kind in (("upper", Material), ("units", Units)):
            if getattr(self, name) is not None:
                _checks.instance(name, getattr(self, name), kind)

    @classmethod
    def graphene(cls, units: Units) -> "Interface":
        """Graphene on graphene.

        γ is that of Carr and others (2018), and the gap that of Dai, Xiang and Srolovitz (2016).

        Args:
            units: those of the graphene.

        Returns:
            The interface, in those units.
        """
        cell = math.sqrt(3) / 2 * lattice_constant(_checks.instance("units", units, Units)) ** 2
        return cls(
            stacking=tuple(c / cell / scale(units, "meV/Å²") for c in (4.064, -0.374, -0.095)),
            corrugation=tuple(c / units.length for c in (0.05296, -0.00352, -0.00074)),
            distance=3.39 / units.length,
            stiffness=0.0700 / scale(units, "eV/Å⁴"),
            units=units,
        )

    @classmethod
    def graphene_hbn(cls, units: Units) -> "Interface":
        """Graphene below, and hexagonal boron nitride above.

        γ is that of Zhou and others (2015). The gap has graphene's d₀ and K, and no corrugation.
        hBN has a = 2.504 Å, the moduli of Falin and others (2017), and the κ of Wu and others
        (2013).

        Args:
            units: those of the graphene.

        Returns:
            The interface, in those units, with hBN as its `upper` material.
        """
        own, lower = cls.graphene(units), units.material
        # The source counts from the best stacking. AA is the worse of the two other special ones.
        # Its c₅ = 0.201 multiplies +Im z², and ours −Im z².
        given = tuple(c / scale(units, "mJ/m²") for c in (-11.96, -0.748, -0.366, 1.640, -0.201))
        turns = cmath.exp(2j * math.pi / 3), cmath.exp(-2j * math.pi / 3)
        turn = max(turns, key=lambda z: series(given, [z, z, z]))
        first, third = complex(given[0], -given[3]) * turn, complex(given[2], given[4]) * turn**2
        bulk, shear = 181.0, 118.2  # λ + μ and μ, in N/m
        factor = shear / (lower.shear_modulus * units.stress)
        return cls(
            stacking=(first.real, given[1], third.real, -first.imag, third.imag),
            distance=own.distance,
            stiffness=own.stiffness,
            mismatch=2.504 / lattice_constant(units) - 1,
            upper=lower.replace(
                **{name: factor * getattr(lower, name) for name in "ABCD"},
                kappa=0.95 / units.energy,
                poisson_ratio=(bulk - shear) / (bulk + shear),
            ),
            species=("C", "C", "B", "N"),
            units=units,
        )


def series(c: Harmonics, z: list[Any]) -> Any:
    """T[c] before its value at the best stacking is taken off, for arrays or expressions."""
    first, third = complex(c[0], -c[3]), complex(c[2], c[4])
    return sum(real(z[n] * (first + third * z[n] + c[1] * conj(z[n - 1]))) for n in range(3))


@functools.lru_cache(maxsize=16)
def best_phases(interface: Interface) -> Reals:
    """The phases of z_n at the stacking of least energy."""
    size = np.abs(interface.stacking).max() or 1.0

    def energy(phases: Any) -> float:
        return series(interface.stacking, list(np.exp(1j * np.r_[phases, -sum(phases)]))) / size

    # The special stackings are among these, and no search may blur them.
    start = min(
        2 * np.pi / 12 * np.array(list(np.ndindex(12, 12))), key=lambda x: round(energy(x), 12)
    )
    if all(abs(energy(start + step) - energy(start - step)) < 1e-13 for step in 1e-5 * np.eye(2)):
        return np.r_[start, -sum(start)]
    from scipy.optimize import minimize  # It takes longer to import than a small moiré to relax.

    found = minimize(energy, start, tol=1e-10)
    phases = found.x if found.fun < energy(start) - 1e-12 else start
    return np.r_[phases, -sum(phases)]


def slip_stiffness(interface: Interface) -> float:
    """∂²γ/∂u² at the best stacking, averaged over the directions of a slip u."""
    z, c = np.exp(1j * best_phases(interface)), interface.stacking
    # The three shells of waves have |k|² = 1, 3 and 4.
    return max(-series((c[0], 3 * c[1], 4 * c[2], c[3], 4 * c[4]), list(z)) / 2, 0.0)


def _harmonics(name: str, values: Any) -> Harmonics:
    given = _checks.array(name, values)
    if given.ndim != 1 or len(given) > 5:
        raise InputError(f"{name} is {values!r}; give up to five coefficients.")
    return (*given.tolist(), *[0.0] * (5 - len(given)))
