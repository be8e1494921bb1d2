"""The coarse-grained model: three complex amplitudes on a deformable sheet."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from .. import _checks
from .._engine.expression import abs2, inner, real
from ..dislocation import Dislocation
from ..geometry.operators import SurfaceOperators
from ..grains.seeding import phase_factors
from ..grid import Grid
from ..loads.load import Load
from ..material import Material, coefficients, dilation_stiffness
from ..state import State
from ..unit_system import Units
from .fields import Amplitudes, Density
from .fused import wholly_fused
from .model import Model
from .strain import Strain


class SAPFC(Model, name="sapfc"):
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
        advection: ``"material"``, or ``"paper"`` for the advection as printed, with ∇η for Dη.
        force: ``"paper"``, or ``"variational"``, which adds −H (f − f₀) to the normal force, so
            that the deformation energy cannot rise.
        geometry: ``"monge"``, or ``"small-slope"`` for the leading order in the slope.
        viscosity: that of a creeping flow of the lattice, which relaxes elastic waves of every
            length at about modulus/viscosity. By default stress spreads by diffusion alone.
        loads: substrates, pressures, indenters and grips, from `sapfc.loads`.
        units: a real sheet's, from `sapfc.units`. Pictures, tables and exports then show them, and
            run files keep them; arguments and arrays stay in the model's units.
        threads: the most threads to use; by default, as many as this process is allowed.
        comm: an mpi4py communicator whose ranks share the sheet.

    Examples:
        >>> grid, material = sapfc.Grid.from_cells(4, 2), sapfc.Material.triangular()
        >>> model = sapfc.SAPFC(grid, material, strain=[[1e-4, 0], [0, 0]])
        >>> stress = model.mean_stress(model.crystal())
        >>> print(f"{stress[0, 0] / (1e-4 * material.shear_modulus):.2f}")
        3.00
    """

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
        viscosity: float | None = None,
        loads: Iterable[Load] = (),
        units: Units | None = None,
        threads: int | None = None,
        comm: Any = None,
    ) -> None:
        self.amplitude_mobility = _checks.non_negative("amplitude_mobility", amplitude_mobility)
        self.mean_density_mobility = _checks.non_negative(
            "mean_density_mobility", mean_density_mobility
        )
        self.advection = _checks.choice("advection", advection, ("material", "paper"))
        super().__init__(
            grid,
            material,
            height_mobility=height_mobility,
            strain=strain,
            force=force,
            geometry=geometry,
            viscosity=viscosity,
            loads=loads,
            units=units,
            threads=threads,
            comm=comm,
        )

    def fields(self) -> dict[str, Amplitudes | Density]:
        return {
            "amplitudes": Amplitudes(self.amplitude_mobility),
            "mean_density": Density(self.mean_density_mobility),
        }

    @wholly_fused
    def free_energy(self, surface: SurfaceOperators, amplitudes: Any, mean_density: Any) -> Any:
        """State the energy. To add a term, override this and add to what it returns.

        Args:
            surface: has the operators; see `sapfc.extend.Model`.
            amplitudes: the three fields η_n.
            mean_density: ψ̄.

        Returns:
            The energy per area of the surface, without the bending energy.
        """
        A, B, C, D = coefficients(self.material)
        beta = dilation_stiffness(self.material)
        eta, mean, N = amplitudes, mean_density, range(3)

        u = [surface.G(eta[n]) for n in N]
        S = sum(inner(eta[n], u[n]) for n in N)
        e = A * sum(abs2(u[n]) for n in N) + beta * S**2

        b = B + 2 * C * mean + 3 * D * mean**2
        c = C + 3 * D * mean
        zeta2 = 2 * sum(abs2(eta[n]) for n in N)
        zeta3 = 12 * real(eta[0] * eta[1] * eta[2])
        zeta4 = 3 * zeta2**2 - 6 * sum(abs2(eta[n]) ** 2 for n in N)
        liquid = (A + B) / 2 * mean**2 + C / 3 * mean**3 + D / 4 * mean**4
        return e + b / 2 * zeta2 + c / 3 * zeta3 + D / 4 * zeta4 + liquid

    def state(
        self,
        *,
        amplitudes: ArrayLike,
        height: ArrayLike | None = None,
        mean_density: ArrayLike = 0.0,
        time: float = 0.0,
    ) -> State:
        """Make a state from copies of your arrays.

        Args:
            amplitudes: η_n, shape ``(3, ny, nx)``, or one number.
            height: h in the model's lengths, shape ``(ny, nx)``; by default the sheet is flat.
            mean_density: ψ̄, a number or a field.
            time: t, in the model's times.

        Returns:
            The checked state; under MPI, this rank's rows of it.
        """
        fields = {"amplitudes": amplitudes, "height": height, "mean_density": mean_density}
        return self._discretisation.copied(fields, time)

    def crystal(
        self,
        *,
        dislocations: Iterable[Dislocation] = (),
        height: ArrayLike | None = None,
        mean_density: float = 0.0,
        orientation: Any = None,
        time: float = 0.0,
    ) -> State:
        """Make a crystal at its bulk amplitude φ.

        Args:
            dislocations: cores whose Burgers vectors sum to zero; see `sapfc.defects`.
            height: h in the model's lengths, shape ``(ny, nx)``; by default the sheet is flat.
            mean_density: ψ̄.
            orientation: grains from `sapfc.grains`, or an angle or a field of angles, in radians.
            time: t, in the model's times.

        Returns:
            The state, not yet relaxed.
        """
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
