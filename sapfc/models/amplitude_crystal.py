"""The equations of the three amplitudes and of their mean density."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Reals
from .._engine.calculus import Waves, combine, table, uniform
from .._engine.graph import Operand, Value, call_many
from .._engine.workspace import Workspace
from .._kernels import local
from ..lattice import WAVE_VECTORS
from ..material import Material
from ..state import State
from .crystal import Crystal, CrystalTerms, Field, apply_twice, conserved_drift
from .surface import FlatSurface


class AmplitudeCrystal(Crystal):
    """μ_n = A G_n² η_n + ∂f/∂η_n*. The mean density is a field unless its mobility is None."""

    def __init__(
        self,
        workspace: Workspace,
        material: Material,
        mobility: float,
        mean_mobility: float | None,
        wave_vectors: Callable[[float], Reals],
        is_variational: bool,
    ) -> None:
        self._material, self.is_variational = material, is_variational
        self._tangent, self._one = np.zeros(3), uniform(workspace, 1.0)
        A, B = material.A, material.B
        self.modulus = A
        self._coefficients = (A, B, material.C, material.D)
        self._wave_vectors = wave_vectors
        self._constant_mean = np.zeros(max(workspace.extent))
        self.fields = [
            Field("amplitude", Waves(workspace, complex), mobility, (A + B, -2 * A, A, 0))
            for _ in WAVE_VECTORS
        ]
        if mean_mobility is not None:
            waves = Waves(workspace, float)
            self.fields.append(Field("mean density", waves, mean_mobility, (A + B, 0, 0, 0)))

    def terms(
        self, surface: FlatSurface, values: Sequence[Value], pins: Sequence[Value]
    ) -> CrystalTerms:
        amplitudes = values[:3]
        mean = self._mean(values)
        arguments: tuple[Operand, ...] = (*amplitudes, mean, self._coefficients)
        pairs = [
            apply_twice(surface, f.waves, x) for f, x in zip(self.fields, amplitudes, strict=False)
        ]
        late = surface.sweep_of(pairs[0][1].value)
        polynomials = call_many(local.amplitude_potentials, *arguments, after=late)
        energy, mean_potential = call_many(local.amplitude_energy, *arguments)

        potentials, drifts = [], []
        for n, (_, second) in enumerate(pairs):
            rest = combine((1, 1), polynomials[n], pins[n]) if pins else polynomials[n]
            potentials.append(combine((self.modulus, 1), second.value, rest))
            k, mobility = tuple(WAVE_VECTORS[n]), self.fields[n].mobility
            drifts.append(surface.amplitude_drift(potentials[n], k, mobility))
        carried = [first for first, _ in pairs]

        if len(values) > 3:
            potentials.append(mean_potential)
            drifts.append(conserved_drift(surface, self.fields[3], mean_potential))
            carried.append(surface.helmholtz(self.fields[3].waves, mean, plus_one=False))
        excess = combine(self._tangent, energy, self._one, mean) if self.is_variational else None
        return CrystalTerms(potentials, drifts, carried, pairs, energy, excess)

    def set_mean_density(self, mean: float) -> None:
        material = self._material
        slope = material._bulk_potential(mean)
        self._tangent[:] = 1, slope * mean - material.bulk_energy_at(mean), -slope

    def nonlinear_potentials(self, values: Sequence[Value]) -> list[Value]:
        mean = self._mean(values)
        arguments: tuple[Operand, ...] = (*values[:3], mean, (0, 0, *self._coefficients[2:]))
        amplitudes = call_many(local.amplitude_potentials, *arguments)
        return [*amplitudes, call_many(local.amplitude_energy, *arguments)[1]][: len(values)]

    def load(self, state: State) -> list[NDArray[Any]]:
        assert state.amplitudes is not None
        if isinstance(state.mean_density, np.ndarray):
            return [*state.amplitudes, state.mean_density]
        self._constant_mean[:] = state.mean_density
        return list(state.amplitudes)

    def state_fields(self, arrays: Sequence[NDArray[Any]]) -> dict[str, Any]:
        mean = arrays[3].copy() if len(arrays) > 3 else float(self._constant_mean[0])
        return {"amplitudes": np.array(arrays[:3]), "mean_density": mean}

    def pin_carriers(self) -> list[tuple[int, Reals]]:
        return [(n, np.zeros(2)) for n in range(3)]

    def set_time(self, time: float) -> None:
        for field, k in zip(self.fields, self._wave_vectors(time), strict=False):
            if field.waves.k[0] != k[0] or field.waves.k[1] != k[1]:
                field.waves.shift(k)

    def _mean(self, values: Sequence[Value]) -> Value:
        return values[3] if len(values) > 3 else table(self._constant_mean)
