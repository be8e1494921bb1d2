"""The equations of the atomic-scale density."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from .._checks import Reals
from .._engine.calculus import Waves, combine
from .._engine.graph import Value, call
from .._engine.workspace import Workspace
from .._kernels import local
from ..material import Material
from ..state import State
from .crystal import Crystal, CrystalTerms, Field, apply_twice, conserved_drift
from .surface import FlatSurface


class DensityCrystal(Crystal):
    """μ = A (1 + Δ)² ψ + Bψ + Cψ² + Dψ³."""

    def __init__(
        self, workspace: Workspace, material: Material, mobility: float, wave_vectors: Reals
    ) -> None:
        A, B = material.A, material.B
        self.modulus = A / 2
        self._coefficients = (A, B, material.C, material.D)
        self._wave_vectors = wave_vectors
        self.fields = [Field("density", Waves(workspace, float), mobility, (A + B, -2 * A, A, 0))]

    def terms(
        self, surface: FlatSurface, values: Sequence[Value], pins: Sequence[Value]
    ) -> CrystalTerms:
        (field,), (psi,) = self.fields, values
        first, second = apply_twice(surface, field.waves, psi)
        late = surface.sweep_of(second.value)
        rest = call(local.density_potential, psi, self._coefficients, after=late)
        rest = combine((1, 1), rest, pins[0]) if pins else rest
        potential = combine((2 * self.modulus, 1), second.value, rest)
        drift = conserved_drift(surface, field, potential)
        energy = call(local.density_energy, psi, self._coefficients)
        return CrystalTerms([potential], [drift], [first], [(first, second)], energy)

    def nonlinear_potentials(self, values: Sequence[Value]) -> list[Value]:
        return [call(local.density_potential, values[0], (0, 0, *self._coefficients[2:]))]

    def load(self, state: State) -> list[NDArray[Any]]:
        assert state.density is not None
        return [state.density]

    def state_fields(self, arrays: Sequence[NDArray[Any]]) -> dict[str, Any]:
        return {"density": arrays[0].copy()}

    def pin_carriers(self) -> list[tuple[int, Reals]]:
        return [(0, k) for k in self._wave_vectors]
