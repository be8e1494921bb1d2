"""The magnetic field that a strain imitates for the electrons of a honeycomb lattice."""

import math

import numpy as np

from .. import _checks
from .._checks import Reals
from ..errors import InputError
from ..grid import Grid
from ..models import Model, coverage_of, features
from ..state import State
from ..unit_system import lattice_constant
from . import inputs
from .deformation import gradient, lattice_gradient
from .ringing import without_ringing

BETA = 3.37
_HBAR_OVER_E = 658.2119569  # in T nm²
# Those of a central difference of eighth order.
_WEIGHTS = (4 / 5, -1 / 5, 4 / 105, -1 / 280)


def pseudo_magnetic_field(model: Model, state: State, *, beta: float = BETA) -> Reals:
    """B = ∂x A_y − ∂y A_x, with A = (ħβ / (2e a_cc)) (ε_xx − ε_yy, −2ε_xy).

    Here ε is Green's strain, with the slopes' part, and x is the lattice's zigzag direction. The
    other valley has the opposite sign. Some papers have a factor that differs by up to 2.

    Args:
        model: an elastic sheet, an sAPFC or an sPFC, with `units`, in one process.
        state: one of its states.
        beta: β = −d ln t / d ln a_cc, for the hopping t along a bond of length a_cc.

    Returns:
        B in tesla, as the flux per area of the box, shape (ny, nx). It is 0 in holes.

    Examples:
        >>> graphene = sapfc.units.preset("graphene")
        >>> grid = graphene.grid("100 nm", "100 nm", spacing="2 nm")
        >>> model = sapfc.ElasticSheet(grid, graphene.material, units=graphene)
        >>> bump = model.crystal(height=sapfc.surfaces.gaussian_bump(grid, height=60, width=300))
        >>> sapfc.analysis.pseudo_magnetic_field(model, bump).shape
        (50, 50)
    """
    along_x, along_y = vector_potential(model, state, beta)[1]
    assert model.units is not None
    curl = _derivative(model.grid, along_y, 0) - _derivative(model.grid, along_x, 1)
    return np.where(coverage_of(model) > 0.5, curl / (model.units.length / 10), 0)


def has_pseudo_field(model: Model) -> bool:
    has = features(model)
    return bool(model.units) and has.layers == 1 and (has.follows_material or has.has_displacement)


def vector_potential(model: Model, state: State, beta: float) -> tuple[Reals, Reals]:
    """Green's strain in the lattice's frame, and A in T nm along the box's axes."""
    state = inputs.whole(model, state, elastic=True)
    if model.units is None:
        raise InputError(
            "A field in tesla needs a real sheet; give the model units=sapfc.units.preset(...)."
        )
    W = np.moveaxis(lattice_gradient(model, state), (0, 1), (-2, -1))
    p = gradient(model.grid, state.height).real
    metric, inverse = np.eye(2) + np.einsum("i...,j...->...ij", p, p), np.linalg.inv(W)
    strain = (
        np.einsum("...ki,...kl,...lj->ij...", inverse, metric - W.swapaxes(-1, -2) @ W, inverse) / 2
    )
    bond = lattice_constant(model.units) / (10 * math.sqrt(3))
    factor = _HBAR_OVER_E * _checks.number("beta", beta) / (2 * bond)
    in_lattice = factor * np.array([strain[0, 0] - strain[1, 1], -2 * strain[0, 1]])
    # The curl would bring out even a faint zigzag, so that is always removed.
    return strain, without_ringing(np.einsum("k...,...kj->j...", in_lattice, W))


def _derivative(grid: Grid, f: Reals, axis: int) -> Reals:
    """A local difference, so that a kink at a clamp or an edge does not ring through the box."""
    rises = (
        w * (np.roll(f, -n, 1 - axis) - np.roll(f, n, 1 - axis)) for n, w in enumerate(_WEIGHTS, 1)
    )
    return sum(rises, np.zeros(f.shape)) / (grid.dx, grid.dy)[axis]
