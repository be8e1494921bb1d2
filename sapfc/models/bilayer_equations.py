"""The equations of one of two layers, and the energy between them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._engine.expression import Expression, cis, conj, real, source, sqrt
from .._engine.fourier import FourierBasis
from .._engine.storage import X, Y
from ..errors import InputError
from ..geometry import Surface, Tangent
from ..grains.orientation import strain_of
from ..lattice import WAVE_VECTORS, turned
from ..loads.energies import LoadTerms
from ..material import Material
from ..state import State
from .amplitude_equations import AmplitudeEquations
from .amplitude_model import SAPFC
from .equations import Equations, Values
from .interface import best_phases, series, series_slope, slip_stiffness


class LayerEquations(AmplitudeEquations):
    """The sAPFC with the variational force, and with the layer's own wave vectors."""

    def __init__(
        self, model: Any, state: State, new_basis: Callable[[bool], FourierBasis], layer: tuple[int]
    ) -> None:
        (index,), self._pair = layer, model
        sheet = SAPFC(
            model.grid,
            materials(model)[index],
            height_mobility=model.height_mobility,
            amplitude_mobility=model.amplitude_mobility,
            strain=strain_of(model.wave_vectors()[index]),
            force="variational",
            loads=[replace(load, layer=0) for load in model.loads if load.layer % 2 == index],
            units=model.units,
            comm=model.comm,
        )
        super().__init__(sheet, state, new_basis, layer)
        self.q2 = 1 / (1 + index * model.interface.mismatch) ** 2
        self.gap_stiffness = model.interface.stiffness * bool(model.height_mobility)
        self.slip_stiffness = slip_stiffness(model.interface)

    def coupling(
        self, layers: Sequence[Equations], surfaces: Mapping[str, Surface], values: Values
    ) -> dict[str, LoadTerms]:
        interface, K, N = self._pair.interface, self.gap_stiffness, range(3)
        gamma, d, d0 = interface.stacking, interface.corrugation, interface.distance
        lower, upper = ([values[field.name] for field in each.fields] for each in layers)
        h1, h2 = (each.height.name for each in layers)
        k = [Tangent(*each) for each in turned(WAVE_VECTORS, self._pair.orientation).tolist()]
        best = list(np.exp(1j * best_phases(interface)))

        p = (surfaces[h1].slope + surfaces[h2].slope) * 0.5
        sqrt_g = sqrt(1 + p.dot(p))
        tilt = [cis(-d0 * k[n].dot(p)) for n in (0, 1)]
        phase = [
            x * beat for x, beat in zip([*tilt, conj(tilt[0] * tilt[1])], self._beats, strict=True)
        ]
        z = [upper[n] * conj(lower[n]) * phase[n] for n in N]
        gap = (values[h2] - values[h1]) / sqrt_g if K else 0
        misfit = gap - d0 - (series(d, z) - series(d, best))
        W = series(gamma, z) - series(gamma, best) + K / 2 * misfit**2

        push = K * misfit
        Z = [sqrt_g * (series_slope(gamma, z, n) - push * series_slope(d, z, n)) for n in N]
        dW_dp = p * ((W - push * gap) / sqrt_g) + sum(
            k[n] * (d0 * real(Z[n] * z[n] * -1j)) for n in N
        )
        pull = (
            -sum(self.basis.derivative(x, axis) for x, axis in zip(dW_dp, (X, Y), strict=True)) / 2
        )
        on_lower = {f.name: Z[n] * phase[n] * upper[n] / 2 for n, f in enumerate(layers[0].fields)}
        on_upper = {f.name: conj(Z[n] * phase[n]) * lower[n] / 2 for n, f in enumerate(self.fields)}
        return {
            h1: LoadTerms(sqrt_g * W, pull - push, springs=on_lower),
            h2: LoadTerms(0, pull + push, springs=on_upper),
        }

    @cached_property
    def _beats(self) -> list[Expression]:
        """exp(iΔk_n·r) / φ₁φ₂."""
        workspace, (lower, upper), found = self.basis.workspace, materials(self._pair), []
        for wave in self._pair.moire_vectors:
            home = workspace.storage(True)
            phases = np.tensordot(wave, np.array(workspace.slab.mesh()), 1)
            home.view()[...] = np.exp(1j * phases) / (lower.phi * upper.phi)
            found.append(source(home))
        return list(found)

    @staticmethod
    def checked(model: Any, state: State, field: Callable[..., Any]) -> dict[str, Any]:
        if state.amplitudes is None or np.any(state.mean_density):
            raise InputError("A bilayer has amplitudes, at mean density zero; use model.crystal.")
        amplitudes = field("amplitudes", state.amplitudes, dtype=complex, leading=(2, 3))
        return {"amplitudes": amplitudes, "mean_density": 0.0}


def materials(model: Any) -> tuple[Material, Material]:
    """Those of a bilayer's lower and upper layer."""
    return model.material, model.interface.upper or model.material
