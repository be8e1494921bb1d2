"""The atomic-scale model: one density on a deformable sheet."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Reals
from .._engine.expression import Expression, source
from .._engine.storage import Y
from ..dislocation import Dislocation
from ..errors import InputError, warn
from ..geometry.operators import SurfaceOperators
from ..geometry.tensors import AS_MATRIX
from ..grains.seeding import phase_factors
from ..grid import Grid
from ..lattice import CELL_HEIGHT, LATTICE_SPACING, WAVE_VECTORS
from ..loads.load import Load
from ..material import Material, coefficients
from ..state import State
from ..unit_system import Units
from .fields import Amplitudes, Density
from .model import Model
from .terms import Terms
from .unit_cell import relaxed_cell

_FINEST_NEEDED = math.pi / 3  # resolves the third harmonic
_MISFIT_WORTH_A_WARNING = 2.5e-3
_SMOOTHING = 0.7 * LATTICE_SPACING  # leaves 3e-6 of a wave with the lattice's period


class SPFC(Model, name="spfc"):
    """The surface phase-field-crystal model.

    The fields follow::

        ∂t h = −M_h √g (−σ^ij II_ij + δF_b/δξ)
        ∂t ψ = (∂t h / g) p·∇ψ + M_ψ Δμ,    μ = A (1 + Δ)² ψ + Bψ + Cψ² + Dψ³

    Args:
        grid: the periodic box, with points at most π/3 apart. Its size sets the strain.
        material: the coefficients of the energy.
        height_mobility: M_h; zero holds the surface fixed.
        density_mobility: M_ψ.
        geometry: ``"monge"``, or ``"small-slope"`` for the leading order in the slope.
        viscosity: that of a creeping flow of the lattice, which relaxes elastic waves of every
            length at about modulus/viscosity. By default stress spreads by diffusion alone.
        loads: substrates, pressures, indenters and grips, from `sapfc.loads`.
        units: a real sheet's, from `sapfc.units`. Pictures, tables and exports then show them, and
            run files keep them; arguments and arrays stay in the model's units.
        threads: the most threads to use; by default, as many as this process is allowed.
        comm: an mpi4py communicator whose ranks share the sheet.

    Examples:
        >>> material = sapfc.Material.triangular()
        >>> a = sapfc.SPFC.stress_free_spacing(material)
        >>> grid = sapfc.Grid.from_cells(3, 2, spacing=0.9, lattice_spacing=a)
        >>> model = sapfc.SPFC(grid, material)
        >>> len(sapfc.analysis.atoms(model, model.crystal()))
        12
    """

    def __init__(
        self,
        grid: Grid,
        material: Material,
        *,
        height_mobility: float = 0,
        density_mobility: float = 1,
        geometry: str = "monge",
        viscosity: float | None = None,
        loads: Iterable[Load] = (),
        units: Units | None = None,
        threads: int | None = None,
        comm: Any = None,
    ) -> None:
        self.density_mobility = _checks.non_negative("density_mobility", density_mobility)
        if _checks.instance("material", material, Material).poisson_ratio != 1 / 3:
            raise InputError(
                f"The material's poisson_ratio is {material.poisson_ratio:g}, but the sPFC has "
                "only 1/3. Make an SAPFC and pass it to sapfc.to_density, which gives an SPFC with "
                "the same Y and κ; or use units.calibrate without a poisson_ratio."
            )
        super().__init__(
            grid,
            material,
            height_mobility=height_mobility,
            geometry=geometry,
            viscosity=viscosity,
            loads=loads,
            units=units,
            threads=threads,
            comm=comm,
        )

    def fields(self) -> dict[str, Amplitudes | Density]:
        return {"density": Density(self.density_mobility)}

    def free_energy(self, surface: SurfaceOperators, density: Any) -> Any:
        """State the energy. To add a term, override this and add to what it returns.

        Args:
            surface: has the operators; see `sapfc.extend.Model`.
            density: the field ψ.

        Returns:
            The energy per area of the surface, without the bending energy.
        """
        A, B, C, D = coefficients(self.material)
        psi = density
        return A / 2 * surface.G(psi) ** 2 + psi**2 * (B / 2 + psi * (C / 3 + D / 4 * psi))

    def reference_energy(self, mean_density: float) -> float:
        return relaxed_cell(self.material, round(mean_density, 14)).energy_density

    @staticmethod
    def stress_free_spacing(material: Material, mean_density: float = 0.0) -> float:
        """Find the lattice spacing of least energy, which the harmonics shift slightly from a.

        Args:
            material: the coefficients of the energy.
            mean_density: ψ̄.

        Returns:
            The spacing, in the model's lengths.
        """
        material = _checks.instance("material", material, Material)
        return relaxed_cell(material, _checks.number("mean_density", mean_density)).spacing

    @staticmethod
    def bulk_energy(material: Material, mean_density: float = 0.0) -> float:
        """Find the energy of the perfect crystal at its stress-free spacing.

        Args:
            material: the coefficients of the energy.
            mean_density: ψ̄.

        Returns:
            f₀ in energies per area; the liquid's if there is no crystal.
        """
        material = _checks.instance("material", material, Material)
        return relaxed_cell(material, _checks.number("mean_density", mean_density)).energy_density

    def state(
        self, *, density: ArrayLike, height: ArrayLike | None = None, time: float = 0.0
    ) -> State:
        """Make a state from copies of your arrays.

        Args:
            density: ψ, shape ``(ny, nx)``.
            height: h in the model's lengths, of the same shape; by default the sheet is flat.
            time: t, in the model's times.

        Returns:
            The checked state; under MPI, this rank's rows of it.
        """
        return self._discretisation.copied({"density": density, "height": height}, time)

    def crystal(
        self,
        *,
        dislocations: Iterable[Dislocation] = (),
        height: ArrayLike | None = None,
        mean_density: float = 0.0,
        orientation: Any = None,
        cells: tuple[int, int] | None = None,
        time: float = 0.0,
    ) -> State:
        """Make a crystal of the first harmonics, at their bulk amplitude φ.

        Args:
            dislocations: cores whose Burgers vectors sum to zero; see `sapfc.defects`.
            height: h in the model's lengths, shape ``(ny, nx)``; by default the sheet is flat.
            mean_density: ψ̄, per area of the surface.
            orientation: grains from `sapfc.grains`, or an angle or a field of angles, in radians.
            cells: the number of rectangular cells along x and y, which strains the lattice to fill
                the box. By default it is the number that fits best.
            time: t, in the model's times.

        Returns:
            The state, not yet relaxed.
        """
        phi = self.material.amplitude_at(mean_density)
        self._check_resolution()
        spacing = None
        if cells is None:
            spacing = self.stress_free_spacing(self.material, mean_density)
            if orientation is None or np.ndim(orientation):
                self._check_fit(mean_density)
            wave_vectors = self.wave_vectors()
        else:
            counts = _checks.array("cells", cells, (2,))
            wave_vectors = self._fitted([_checks.integer("cells", n, minimum=1) for n in counts])
        factors = phase_factors(
            self.slab,
            wave_vectors,
            dislocations=dislocations,
            orientation=orientation,
            for_amplitudes=False,
            spacing=spacing,
        )
        density = np.zeros(self.slab.shape)
        for factor, (kx, ky) in zip(factors, wave_vectors, strict=True):
            wave = np.outer(np.exp(1j * ky * self.slab.y), np.exp(1j * kx * self.slab.x))
            density += 2 * phi * (factor * wave).real
        state = self.state(density=density, height=height, time=time)
        assert state.density is not None
        # The mass is conserved, so what cores and slopes add to it would stay for good.
        state.density[...] += mean_density - self._discretisation.mean_densities(state)[0]
        return state

    def wave_vectors(self, time: float = 0.0) -> Reals:
        """Give the reciprocal vectors of the lattice that fits the box best.

        Args:
            time: t, which makes no difference in this model.

        Returns:
            k_n, shape ``(3, 2)``.
        """
        return self._fitted(np.maximum(1, np.round(self._cells(0.0))))

    def coarse_stress(self, state: State) -> Reals:
        """Average the stress over a Gaussian of width 0.7 a, which removes the atomic scale.

        Args:
            state: a state of this model.

        Returns:
            σ^ij in energies per area, shape ``(2, 2, ny, nx)`` with x first.
        """

        def smoothed(terms: Terms, height: str) -> list[Expression]:
            surface, stress = terms.surface_of[height], terms.crystals[height].stress
            gaussian = surface.basis.workspace.storage(False, Y, surface.basis.extent)
            surface.basis.tabulate(gaussian, lambda s: np.exp(-0.5 * _SMOOTHING**2 * s))
            return [surface.basis.filtered(source(gaussian), part) for part in stress]

        return self._on_layers("coarse stress", state, smoothed)[AS_MATRIX]

    def _cells(self, mean_density: float) -> Reals:
        stretch = self.stress_free_spacing(self.material, mean_density) / LATTICE_SPACING
        return np.array([self.grid.lx / LATTICE_SPACING, self.grid.ly / CELL_HEIGHT]) / stretch

    def _fitted(self, cells: ArrayLike) -> Reals:
        cell = np.array([LATTICE_SPACING / self.grid.lx, CELL_HEIGHT / self.grid.ly])
        return WAVE_VECTORS * cell * np.asarray(cells)

    def _check_resolution(self) -> None:
        spacing = max(self.grid.dx, self.grid.dy)
        remedy = f"use a spacing of at most {_FINEST_NEEDED:.3f}, or the SAPFC model."
        if spacing >= 0.9 * math.pi:
            raise InputError(f"A grid spacing of {spacing:.3g} is too coarse for atoms; {remedy}")
        if spacing > 1.02 * _FINEST_NEEDED:
            message = f"A grid spacing of {spacing:.3g} is too coarse for the harmonics; {remedy}"
            warn(message)

    def _check_fit(self, mean_density: float) -> None:
        cells, whole = self._cells(mean_density), np.maximum(1, np.round(self._cells(0.0)))
        ex, ey = cells / whole - 1
        if max(abs(ex), abs(ey)) > _MISFIT_WORTH_A_WARNING:
            warn(
                f"The box does not fit the lattice: {whole[0]:.0f} × {whole[1]:.0f} cells are "
                f"strained by {ex:+.2%} along x and {ey:+.2%} along y. Use Grid.from_cells with "
                "lattice_spacing=SPFC.stress_free_spacing(material), or pass cells= to confirm."
            )


def warn_of_poisson_ratio(ratio: float) -> None:
    """Say that a sheet has been given the sPFC's ν."""
    warn(
        f"The sPFC has only ν = 1/3, so it has that in place of the material's {ratio:g}. The "
        "lattice constant, Young's modulus and the bending stiffness stay as they are. Energies "
        "of defects are the sPFC's own, without any fitted core energy."
    )
