"""The equations of the atomic-scale density."""

from typing import Any

from ..geometry import Surface, overlap
from ..material import coefficients
from .equations import CrystalTerms, Equations, Role, Values
from .unit_cell import relaxed_cell


class DensityEquations(Equations):
    """The sPFC."""

    def __init__(self, model: Any, *arguments: Any) -> None:
        super().__init__(model, *arguments)
        self.density = self.add_field(
            "density", Role.LATTICE, model.density_mobility, is_conserved=True
        )

    def terms(self, surface: Surface, values: Values) -> CrystalTerms:
        A, B, C, D = coefficients(self.material)
        G, grad, g = surface.lattice_operator(), surface.gradient, surface.inverse_metric
        psi = values[self.density.name]

        u = G(psi)
        f = psi**2 * (B / 2 + psi * (C / 3 + D / 4 * psi))
        mu = A * G(u) + psi * (B + psi * (C + D * psi))
        S = overlap(grad(u), grad(psi))
        sigma = A * (g * (u * psi - u**2 / 2 - g.dot(S)) + 2 * S.raised(g))
        return CrystalTerms({self.density.name: mu}, A / 2 * u**2, f, sigma, A / 2 * S)

    def bulk_energy(self, mean: float) -> float:
        return relaxed_cell(self.material, round(mean, 14)).energy_density
