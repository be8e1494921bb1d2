"""The energy between the two layers of a bilayer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._checks import Reals
from .._engine.expression import Expression, cis, conj, sqrt
from ..geometry import Tangent
from ..loads.site import Site
from .interface import Interface, best_phases, series, slip_stiffness

if TYPE_CHECKING:
    from .model import Model


@dataclass(frozen=True, eq=False)
class Coupling:
    """Layers that lie on each other.

    Attributes:
        sheets: the model of each layer alone, from the bottom.
        waves: the wave vectors k_n before the twist.
    """

    sheets: Sequence["Model"]
    interface: Interface
    waves: Reals
    moire_vectors: Reals

    @property
    def wave_numbers(self) -> tuple[float, ...]:
        return 1.0, 1 / (1 + self.interface.mismatch)

    @property
    def gap_stiffness(self) -> float:
        """Against a change of the distance between the layers. Fixed surfaces have none."""
        return self.interface.stiffness if self.sheets[0].height_mobility else 0.0

    @property
    def slip_stiffness(self) -> float:
        """Against a slip of one layer over the other, from the best stacking."""
        return slip_stiffness(self.interface)

    def energy_density(self, lower: Site, upper: Site) -> Expression:
        """The energy per area of the box."""
        gamma, d, d0 = self.interface.stacking, self.interface.corrugation, self.interface.distance
        K, best = self.gap_stiffness, list(np.exp(1j * best_phases(self.interface)))
        eta1, eta2 = lower.fields["amplitudes"], upper.fields["amplitudes"]
        phases = np.tensordot(self.moire_vectors, np.array(lower.slab.mesh()), 1)
        beats = np.exp(1j * phases) / (lower.material.phi * upper.material.phi)

        p = (lower.slope + upper.slope) * 0.5
        sqrt_g = sqrt(1 + p.dot(p))
        tilts = [cis(-d0 * Tangent(*k).dot(p)) for k in self.waves[:2].tolist()]
        tilts.append(conj(tilts[0] * tilts[1]))
        z = [eta2[n] * conj(eta1[n]) * (tilts[n] * lower.stored(beats[n])) for n in range(3)]
        # The gap is (h₂ − h₁)/√g. This is its excess over d₀, in a form that keeps its digits.
        apart = upper.above(upper.origin) - lower.above(lower.origin)
        apart += upper.origin - lower.origin - d0
        excess = (apart - d0 * p.dot(p) / (1 + sqrt_g)) / sqrt_g
        misfit = excess - (series(d, z) - series(d, best))
        return sqrt_g * (series(gamma, z) - series(gamma, best) + K / 2 * misfit**2)
