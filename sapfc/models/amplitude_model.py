"""The coarse-grained model: three complex amplitudes on a deformable sheet."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Reals
from ..dislocation import Dislocation
from ..errors import InputError
from ..grains.seeding import phase_factors
from ..grid import Grid
from ..lattice import WAVE_VECTORS
from ..material import Material
from ..state import State
from .amplitude_crystal import AmplitudeCrystal
from .inputs import is_uniform
from .model import Model
from .strain import Strain, describe_strain, strain_matrix


class SAPFC(Model):
    """The surface amplitude phase-field-crystal model.

    The density is ψ = ψ̄ + Σ 2 Re(η_n exp(i k_n·r)), and the fields follow::

        ∂t h   = −M_h √g (−σ^ij II_ij + δF_b/δξ)
        ∂t η_n = (∂t h / g) p·Dη_n − M_η g^ij k_i k_j μ_n
        ∂t ψ̄   = (∂t h / g) p·∇ψ̄ + M_ψ̄ Δμ̄

    Args:
        grid: the periodic box.
        material: the coefficients of the energy.
        height_mobility: M_h; zero holds the surface fixed.
        amplitude_mobility: M_η.
        mean_density_mobility: M_ψ̄; a positive one gives the D-APFC model.
        strain: the 2 × 2 matrix E of an applied displacement u = E·r, or a function of time that
            returns it, such as a `StrainPath`.
        advection: ``"material"``, or ``"paper"`` for the carry as printed, with ∇η for Dη.
        force: ``"paper"``, or ``"variational"``, which adds −H (f − f₀) to the normal force, so
            that the deformation energy cannot rise.
        geometry: ``"monge"``, or ``"small-slope"`` for the leading order in the slope.
        threads: the most threads to use; by default, as many as this process is allowed.
        comm: an mpi4py communicator whose ranks share the sheet.
    """

    _name = "sapfc"
    _options = (
        "height_mobility",
        "amplitude_mobility",
        "mean_density_mobility",
        "strain",
        "advection",
        "force",
        "geometry",
    )
    _bytes_per_point = 400

    def __init__(
        self,
        grid: Grid,
        material: Material,
        *,
        height_mobility: float = 0,
        amplitude_mobility: float = 1,
        mean_density_mobility: float = 0,
        strain: Strain = None,
        advection: str = "material",
        force: str = "paper",
        geometry: str = "monge",
        threads: int | None = None,
        comm: Any = None,
    ) -> None:
        self.amplitude_mobility = _checks.non_negative("amplitude_mobility", amplitude_mobility)
        self.mean_density_mobility = _checks.non_negative(
            "mean_density_mobility", mean_density_mobility
        )
        self.strain = strain if strain is None or callable(strain) else strain_matrix(strain)
        self.advection = _checks.choice("advection", advection, ("material", "paper"))
        self.force = _checks.choice("force", force, ("paper", "variational"))
        super().__init__(grid, material, height_mobility, geometry, threads, comm)

    def state(
        self,
        *,
        amplitudes: ArrayLike,
        height: ArrayLike | None = None,
        mean_density: ArrayLike = 0.0,
        time: float = 0.0,
    ) -> State:
        """A state from copies of your arrays. Without a height the sheet is flat."""
        given: dict[str, Any] = {"amplitudes": amplitudes, "height": height}
        return self._copied(State(**given, mean_density=mean_density, time=time))  # type: ignore[arg-type]

    def crystal(
        self,
        *,
        dislocations: Iterable[Dislocation] = (),
        height: ArrayLike | None = None,
        mean_density: float = 0.0,
        orientation: Any = None,
        time: float = 0.0,
    ) -> State:
        """A crystal at its bulk amplitude, with dislocations or with grains from `sapfc.grains`."""
        amplitudes = self.material.amplitude_at(mean_density) * phase_factors(
            self.slab,
            self.wave_vectors(time),
            dislocations=dislocations,
            orientation=orientation,
            for_amplitudes=True,
        )
        return self.state(
            amplitudes=amplitudes, height=height, mean_density=mean_density, time=time
        )

    def strain_at(self, time: float) -> Reals:
        """The applied displacement gradient E at a time."""
        if callable(self.strain):
            return strain_matrix(self.strain(time)).copy()
        return np.zeros((2, 2)) if self.strain is None else self.strain.copy()

    def wave_vectors(self, time: float = 0.0) -> Reals:
        """The strained carriers k_n − Eᵀk_n, shape ``(3, 2)``."""
        return WAVE_VECTORS - WAVE_VECTORS @ self.strain_at(time)

    @property
    def _loading(self) -> Callable[[float], Any] | None:
        return self.strain if callable(self.strain) else None

    def _described(self) -> dict[str, Any]:
        return super()._described() | {"strain": describe_strain(self.strain)}

    def _checked(self, state: State) -> State:
        if _checks.instance("state", state, State).amplitudes is None:
            raise InputError("The state has no amplitudes; convert a density with to_amplitudes.")
        mean: Any = 0.0 if state.mean_density is None else state.mean_density
        if self.mean_density_mobility or not np.isscalar(mean):
            mean = self._field("mean_density", mean)
            if not self.mean_density_mobility and is_uniform(self._workspace, mean):
                mean = float(mean[0, 0])
        else:
            mean = _checks.number("mean_density", mean)
        return State(
            amplitudes=self._field("amplitudes", state.amplitudes, dtype=complex, leading=(3,)),
            height=self._field("height", 0.0 if state.height is None else state.height),
            mean_density=mean,
            time=_checks.number("time", state.time),
        )

    def _crystal(self, state: State) -> AmplitudeCrystal:
        varies = isinstance(state.mean_density, np.ndarray)
        mean_mobility = self.mean_density_mobility if varies else None
        is_variational = self.force == "variational" and self.geometry == "monge"
        return AmplitudeCrystal(
            self._workspace,
            self.material,
            self.amplitude_mobility,
            mean_mobility,
            self.wave_vectors,
            is_variational,
        )

    def _bulk_energy(self, mean_density: float) -> float:
        return self.material.bulk_energy_at(mean_density)
