"""The energy between layers that lie on each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from .._checks import Reals
from .._engine.expression import Expression, cis, conj, sqrt
from ..geometry import Tangent
from ..lattice import WAVE_VECTORS
from ..loads.site import Site
from .interface import best_phases, series, slip_stiffness
from .layering import Layering

if TYPE_CHECKING:
    from .model import Model


@dataclass(frozen=True, eq=False)
class Coupling:
    """Layers in a box.

    Attributes:
        sheets: the model of each layer alone, from the bottom.
        moire_vectors: Δk_n of each interface, which fit the box exactly.
    """

    sheets: Sequence["Model"]
    layering: Layering
    moire_vectors: Reals

    @property
    def gap_stiffnesses(self) -> list[float]:
        """Against a change of each distance between two layers. Fixed surfaces have none."""
        is_free = bool(self.sheets[0].height_mobility)
        return [x.stiffness if is_free else 0.0 for x in self.layering.interfaces]

    @property
    def slip_stiffnesses(self) -> list[float]:
        """Against a slip of each layer over the one below, from their best stacking."""
        own = zip(self.layering.interfaces, self.layering.sizes, strict=False)
        return [slip_stiffness(interface) / size**2 for interface, size in own]

    def energy_density(self, *sites: Site) -> Expression:
        """The energy of all interfaces, per area of the box."""
        return sum(self._between(n, *pair) for n, pair in enumerate(pairwise(sites)))

    def _between(self, index: int, lower: Site, upper: Site) -> Expression:
        interface, K = self.layering.interfaces[index], self.gap_stiffnesses[index]
        gamma, d, d0 = interface.stacking, interface.corrugation, interface.distance
        best = list(np.exp(1j * best_phases(interface)))

        p = (lower.slope + upper.slope) * 0.5
        sqrt_g = sqrt(1 + p.dot(p))
        z = self._phase_factors(index, lower, upper, p)
        # The gap is (h₂ − h₁)/√g. This is its excess over d₀, in a form that keeps its digits.
        apart = upper.above(upper.origin) - lower.above(lower.origin)
        apart += upper.origin - lower.origin - d0
        excess = (apart - d0 * p.dot(p) / (1 + sqrt_g)) / sqrt_g
        misfit = excess - (series(d, z) - series(d, best))
        return sqrt_g * (series(gamma, z) - series(gamma, best) + K / 2 * misfit**2)

    def _phase_factors(self, index: int, lower: Site, upper: Site, p: Tangent) -> list[Expression]:
        """z_n, where the mid-plane has the slope p."""
        layering, d0 = self.layering, self.layering.interfaces[index].distance
        beats = np.exp(1j * np.tensordot(self.moire_vectors[index], np.array(lower.slab.mesh()), 1))
        lags = [d0 * Tangent(*k).dot(p) for k in layering.mean_waves(index)[:2].tolist()]
        if "displacement" in lower.fields:
            u1, u2 = (Tangent(*x.fields["displacement"]) for x in (lower, upper))
            slip = u2 * (1 / layering.sizes[index + 1]) - u1 * (1 / layering.sizes[index])
            waves = zip(WAVE_VECTORS.tolist(), lags, strict=False)
            lags, overlaps = [lag + Tangent(*k).dot(slip) for k, lag in waves], [1, 1, 1]
        else:
            eta1, eta2 = lower.fields["amplitudes"], upper.fields["amplitudes"]
            overlaps = [eta2[n] * conj(eta1[n]) for n in range(3)]
            beats /= lower.material.phi * upper.material.phi
        turns = [cis(-lag) for lag in lags]
        turns.append(conj(turns[0] * turns[1]))
        return [overlaps[n] * (turns[n] * lower.stored(beats[n])) for n in range(3)]
