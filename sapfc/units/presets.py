"""Sheets whose cores have been fitted. docs/graphene.md has the sources and the comparisons."""

from .. import _checks
from ..material import Material
from ..unit_system import Units
from .calibration import calibrate

# a in Å, Y in N/m, ν, κ in eV, and the A that `fit` finds for the buckled boundary of 5.09°.
PRESETS = {
    "graphene": (2.46, 340, 0.165, 1.44, 13.7),
    "graphene-rebo": (2.4602, 244.0, 0.394, 1.402, 5.24),
    "graphene-lcbop": (2.4593, 315.0, 0.221, 0.731, 21.8),
}


def preset(name: str) -> Units:
    """A real sheet, with cores that are fitted to atoms.

    Args:
        name: "graphene", from measured and first-principles constants; or "graphene-rebo" or
            "graphene-lcbop", which stand for those interatomic potentials.

    Returns:
        The material, and the scales that convert its results.

    Examples:
        >>> graphene = sapfc.units.preset("graphene")
        >>> grid = graphene.grid("10 nm", "8 nm")
        >>> model = sapfc.SAPFC(grid, graphene.material, units=graphene)
    """
    a, modulus, nu, kappa, A = PRESETS[_checks.choice("name", name, PRESETS)]
    return calibrate(
        lattice_constant=a,
        young_modulus=modulus,
        bending_stiffness=kappa,
        poisson_ratio=nu,
        material=Material.honeycomb().replace(A=A),
    )
