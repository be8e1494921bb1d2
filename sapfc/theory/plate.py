"""The Föppl–von Kármán plate with dislocations, in a periodic box.

    ∇⁴W/Y + h_xx h_yy − h_xy² = Σ (b_y ∂_x − b_x ∂_y) δ(r − r_core),      κ∇⁴h = σ_ij ∂_i∂_j h

The stress is that of the Airy function W plus the uniform one that the fixed box imposes. The
first equation is solved in Fourier space, and the second by minimising the energy over h.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, optimize

from .. import _checks, surfaces
from .._checks import Complexes, Reals
from ..dislocation import Dislocation, as_dislocations
from ..errors import InputError, warn
from ..grid import Grid
from ..lattice import LATTICE_SPACING
from ..material import Material
from ._hooke import burgers_vector, hooke, mean_strain

CORE_RADIUS = LATTICE_SPACING / 2
# The size of the strains far from cores; it only preconditions the search.
_TYPICAL_STRAIN = 1e-3


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plate:
    """A solution of the Föppl–von Kármán equations.

    Attributes:
        height: h, shape ``(ny, nx)``.
        stress: σ_ij, shape ``(2, 2, ny, nx)``, positive in tension.
        stretching: the elastic energy in the plane.
        bending: ∫ κ(∇²h)²/2 dx dy.
        evaluations: how often the force was computed.
        converged: whether the height met the tolerance.
    """

    height: Reals
    stress: Reals
    stretching: float
    bending: float
    evaluations: int
    converged: bool

    @property
    def energy(self) -> float:
        """Stretching plus bending."""
        return self.stretching + self.bending

    def __repr__(self) -> str:
        return (
            f"<Plate: energy {self.energy:.6g}, height from {self.height.min():.4g} to "
            f"{self.height.max():.4g}{'' if self.converged else ', not converged'}>"
        )


def elastic_energy(
    grid: Grid,
    material: Material,
    height: ArrayLike,
    *,
    dislocations: Iterable[Dislocation] = (),
    strain: ArrayLike | None = None,
    core_radius: float = CORE_RADIUS,
) -> float:
    """The stretching energy, in linear elasticity, of a crystal that lies on a fixed surface.

    Args:
        grid: the box; its points should be at most `core_radius` apart.
        material: gives the moduli.
        height: the surface h, shape (ny, nx), in the model's lengths.
        dislocations: the cores.
        strain: the applied 2 × 2 strain E, in fractions.
        core_radius: the standard deviation of the Gaussian that spreads each core, in the
            model's lengths.

    Returns:
        The energy, in the model's units.
    """
    problem = _Problem(grid, material, dislocations, strain, core_radius)
    return problem.stretching(fft.rfft2(_checks.array("height", height, grid.shape)))[0]


def foppl_von_karman(
    grid: Grid,
    material: Material,
    *,
    dislocations: Iterable[Dislocation] = (),
    height: ArrayLike | None = None,
    strain: ArrayLike | None = None,
    fixed: bool = False,
    core_radius: float = CORE_RADIUS,
    tol: float = 1e-6,
    max_evaluations: int = 20000,
) -> Plate:
    """The steady plate with the given cores held in place.

    Args:
        grid: the box; its points should be at most `core_radius` apart.
        material: gives Y, λ, μ and κ.
        dislocations: the cores.
        height: the h where the search starts, in the model's lengths, which picks the side of each
            bulge. By default it is a small upward bump on each core and faint roughness, or flat
            if `fixed`.
        strain: the applied 2 × 2 strain E, in fractions.
        fixed: keep `height` as it is and only find the stress.
        core_radius: the standard deviation of the Gaussian that spreads each core, in the model's
            lengths.
        tol: the relative error of the height, in the norm of the energy.
        max_evaluations: give up, with a warning, after about this many forces.

    Returns:
        The height, its stress and its energies.
    """
    problem = _Problem(grid, material, dislocations, strain, core_radius)
    tol = _checks.positive("tol", tol)
    max_evaluations = _checks.integer("max_evaluations", max_evaluations, minimum=1)
    if height is not None:
        surface = _checks.array("height", height, grid.shape).copy()
    elif fixed:
        surface = np.zeros(grid.shape)
    else:
        surface = surfaces.bumps(grid, problem.cores, height=1, width=2 * LATTICE_SPACING)
        longest = max(grid.lx, grid.ly)
        surface += surfaces.rough(grid, rms=1e-2, correlation_length=longest / 4, seed=0)

    evaluations, converged = 0, True
    if not fixed:
        if material.kappa == 0:
            raise InputError(
                "kappa is 0, so a free plate crumples at the scale of the grid; give kappa > 0, "
                "or fixed=True."
            )
        surface, evaluations, error = _minimise(problem, surface, tol, max_evaluations)
        converged = error <= tol
        if not converged:
            warn(
                f"The plate's error is still {error:.2g} after {evaluations} evaluations; raise "
                f"max_evaluations, or tol from {tol:g}."
            )
    spectrum = fft.rfft2(surface)
    stretching, (xx, yy, xy), _ = problem.stretching(spectrum)
    return Plate(
        height=surface,
        stress=np.array([[xx, xy], [xy, yy]]),
        stretching=stretching,
        bending=problem.bending(spectrum),
        evaluations=evaluations,
        converged=converged,
    )


class _Problem:
    """The energy as a function of the height's spectrum, the in-plane field being relaxed."""

    def __init__(
        self,
        grid: Grid,
        material: Material,
        dislocations: Iterable[Dislocation],
        strain: ArrayLike | None,
        core_radius: float,
    ) -> None:
        self.grid = _checks.instance("grid", grid, Grid)
        self.material = _checks.instance("material", material, Material)
        self.cores = as_dislocations("dislocations", dislocations)
        radius = _checks.positive("core_radius", core_radius)
        if len(grid.rows) != grid.ny:
            raise InputError("The plate is solved in one process; pass model.grid, not its slab.")
        if self.cores and max(grid.dx, grid.dy) > radius:
            raise InputError(
                f"The grid's spacing of {max(grid.dx, grid.dy):.3g} does not resolve a core_radius "
                f"of {radius:.3g}; use more points or a larger core_radius."
            )
        self.uniform_strain = mean_strain(grid, self.cores, strain)

        kx = 2 * np.pi * fft.rfftfreq(grid.nx, grid.dx)
        ky = 2 * np.pi * fft.fftfreq(grid.ny, grid.dy)[:, None]
        self.k_squared = kx**2 + ky**2
        # A real field has no first derivative at the Nyquist frequency.
        odd_x = kx * (2 * np.arange(len(kx)) != grid.nx)
        odd_y = ky * (2 * np.arange(grid.ny) != grid.ny)[:, None]
        self.derivative = 1j * np.array(np.broadcast_arrays(odd_x, odd_y))
        inverse = np.divide(1, self.k_squared, np.zeros_like(kx * ky), where=self.k_squared > 0)
        # The xx, yy and xy stress per unit of its trace.
        self.airy = np.array([ky**2 * inverse, kx**2 * inverse, -odd_x * odd_y * inverse])

        source = np.zeros(inverse.shape, complex)
        for core in self.cores:
            bx, by = burgers_vector(core)
            shift = np.exp(-1j * kx * core.x) * np.exp(-1j * ky * core.y)
            source += (by * self.derivative[0] - bx * self.derivative[1]) * shift
        spread = np.exp(-self.k_squared * radius**2 / 2) / (grid.dx * grid.dy)
        self.core_misfit = -source * spread * inverse

    def field(self, spectrum: Complexes) -> Reals:
        return fft.irfft2(spectrum, self.grid.shape)

    def stretching(self, height: Complexes) -> tuple[float, Reals, Reals]:
        """The energy, the stress (xx, yy, xy) and the slope."""
        material = self.material
        px, py = slope = self.field(self.derivative * height)
        stretch = np.array([px * px, py * py, px * py]) / 2
        xx, yy, xy = fft.rfft2(stretch)
        misfit = self.core_misfit + self.airy[0] * xx + self.airy[1] * yy + 2 * self.airy[2] * xy
        stress = self.field(material.young_modulus * self.airy * misfit)
        density = np.mean((stress[0] + stress[1]) ** 2) / (2 * material.young_modulus)

        strain = self.uniform_strain + stretch.mean(axis=(1, 2))[[[0, 2], [2, 1]],]
        uniform = hooke(material, strain)
        density += np.sum(uniform * strain) / 2
        stress += uniform[(0, 1, 0), (0, 1, 1), None, None]
        return float(density) * self.grid.lx * self.grid.ly, stress, slope

    def bending(self, height: Complexes) -> float:
        mean_square = float(np.mean(self.field(self.k_squared * height) ** 2))
        return self.material.kappa / 2 * mean_square * self.grid.lx * self.grid.ly

    def energy_and_force(self, height: Complexes) -> tuple[float, Complexes]:
        """The energy, and the spectrum of δE/δh."""
        stretching, (xx, yy, xy), (px, py) = self.stretching(height)
        pull = self.derivative * fft.rfft2(np.array([xx * px + xy * py, xy * px + yy * py]))
        force = self.material.kappa * self.k_squared**2 * height - pull[0] - pull[1]
        return stretching + self.bending(height), force


def _minimise(
    problem: _Problem, start: Reals, tol: float, max_evaluations: int
) -> tuple[Reals, int, float]:
    """The height of least energy near `start`, the evaluations used, and the error left."""
    grid, material, k_squared = problem.grid, problem.material, problem.k_squared
    stiffness = k_squared * (material.kappa * k_squared + _TYPICAL_STRAIN * material.young_modulus)
    stiffness[0, 0] = stiffness.max()
    # In these variables the energy's curvature is about one in every direction.
    cell = grid.dx * grid.dy
    scale = 1 / np.sqrt(stiffness * cell)
    # The error is relative to the energy, unless that falls to nothing as the plate flattens.
    floor = material.kappa * tol
    error = np.inf

    def spectrum(variables: Reals) -> Complexes:
        return scale * fft.rfft2(variables.reshape(grid.shape))

    def objective(variables: Reals) -> tuple[float, Reals]:
        nonlocal error
        energy, force = problem.energy_and_force(spectrum(variables))
        gradient = problem.field(cell * scale * force).ravel()
        error = float(np.sqrt(gradient @ gradient / (2 * energy + floor)))
        return energy, gradient

    def stop_when_steady(intermediate_result: Any) -> None:
        if error <= tol:
            raise StopIteration

    result = optimize.minimize(
        objective,
        problem.field(fft.rfft2(start - start.mean()) / scale).ravel(),
        jac=True,
        method="L-BFGS-B",
        callback=stop_when_steady,
        options={"ftol": 0, "gtol": 0, "maxfun": max_evaluations, "maxiter": max_evaluations},
    )
    objective(result.x)
    return problem.field(spectrum(result.x)), int(result.nfev) + 1, error
