"""The stress of dislocations in a flat, linearly elastic sheet, summed over periodic images.

With z = x + iy measured from a core and b = b_x + i·b_y, one dislocation gives

    σ_xx + σ_yy = (Y/2π) Im(b/z),      σ_yy − σ_xx + 2iσ_xy = (iY/4π) (b z̄/z² + b̄/z).

A row of images along x sums to cotangents, and the sum over rows then converges exponentially.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Complexes, Reals
from ..dislocation import Dislocation, as_dislocations
from ..errors import InputError
from ..grid import Grid
from ..material import Material
from ._hooke import burgers_vector, hooke, mean_strain

# A row of images this many box widths away changes the stress by less than round-off.
_REACH = 6.5
_ON_CORE = 1e-9


def flat_stress(
    grid: Grid,
    material: Material,
    dislocations: Iterable[Dislocation],
    *,
    points: ArrayLike | None = None,
    strain: ArrayLike | None = None,
) -> Reals:
    """The textbook stress of dislocations in a flat periodic sheet.

    It includes the uniform stress that the fixed box and an applied `strain` cause. It grows as
    1/r towards a core; exactly on one, that core's own singular term is left out.

    Args:
        grid: the box.
        material: gives the moduli.
        dislocations: the cores.
        points: where to take it, shape (..., 2), in the model's lengths; by default the grid's
            points.
        strain: the applied 2 × 2 strain E, in fractions.

    Returns:
        σ_ij in the model's energy per area, shape (2, 2, ny, nx), or (2, 2, ...) at `points`.
    """
    _checks.instance("grid", grid, Grid)
    _checks.instance("material", material, Material)
    cores = as_dislocations("dislocations", dislocations)
    uniform = hooke(material, mean_strain(grid, cores, strain))
    x, y = grid.mesh() if points is None else _coordinates(points)

    trace, deviator = np.zeros(x.shape), np.zeros(x.shape, complex)
    for core in cores:
        b = complex(*burgers_vector(core))
        first, second = _image_sums(grid, x - core.x, y - core.y)
        trace += material.young_modulus / (2 * np.pi) * (b * first).imag
        deviator += material.young_modulus / (2 * np.pi) * (1j * b.real * first + b * second)
    stress = [[trace - deviator.real, deviator.imag], [deviator.imag, trace + deviator.real]]
    return np.array(stress) / 2 + uniform.reshape(2, 2, *[1] * x.ndim)


def _coordinates(points: ArrayLike) -> tuple[Reals, Reals]:
    places = _checks.array("points", points)
    if places.shape[-1:] != (2,):
        raise InputError(f"points has shape {places.shape}; give (x, y) pairs, shape (..., 2).")
    return places[..., 0], places[..., 1]


def _image_sums(grid: Grid, x: Reals, y: Reals) -> tuple[Complexes, Complexes]:
    """Σ 1/z and Σ y/z² over all images, each with mean zero over the box."""
    x, y = x - grid.lx * np.round(x / grid.lx), y - grid.ly * np.round(y / grid.ly)
    rate = np.pi / grid.lx
    on_core = np.hypot(x, y) < _ON_CORE
    # A symmetric sum over rows leaves a step at each row, which this ramp makes periodic.
    first = 2j * rate * y / grid.ly
    second = np.zeros(x.shape, complex)
    rows = math.ceil(_REACH * grid.lx / grid.ly)
    for row in range(-rows, rows + 1):
        offset = y + row * grid.ly
        # Half a box from the core, the core's own row gives zero.
        along = np.where(on_core, grid.lx / 2, x) if row == 0 else x
        cotangent = rate / np.tan(rate * (along + 1j * offset))
        first = first + cotangent
        second += offset * (rate**2 + cotangent**2)
    return first, second
