"""The factors that turn a perfect crystal into one with dislocations and grains."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import _checks, _plausible
from .._checks import Complexes, Reals
from ..defects.phases import dislocation_factors
from ..dislocation import Dislocation, as_dislocations, by_layer
from ..errors import warn
from ..grid import Grid
from .orientation import Mosaic, fitted_grain, reduced, warn_about_rounding

# Two grains within this angle of the reference differ by at most 30°, the largest true misfit.
_LARGEST_ANGLE = math.radians(15)
# The cubic terms treble the wave number, and that needs two points a wave.
_POINTS_PER_BEAT = 6


def phase_factors(
    slab: Grid,
    wave_vectors: Reals,
    *,
    dislocations: Iterable[Dislocation] = (),
    orientation: Any = None,
    for_amplitudes: bool,
    spacing: float | None = None,
) -> Complexes:
    """η_n/φ on the rows of `slab`: periodic, of modulus at most 1, shape (3, rows, nx).

    `wave_vectors` are those of the waves that the factors multiply. `for_amplitudes` says that the
    factors will be evolved as they are, which limits how far a grain may be rotated. Grains share
    the waves' strain, unless `spacing` gives the lattice spacing that they should have instead.
    """
    factors = dislocation_factors(
        slab, by_layer(as_dislocations("dislocations", dislocations), 1)[0]
    )
    if orientation is None:
        return factors
    if not isinstance(orientation, Mosaic):
        angles = _plausible.lattice_angles("orientation", _checks.array("orientation", orientation))
        orientation = _field_of_angles(slab, angles) if angles.ndim else _one_grain(slab, angles)
    if isinstance(orientation, Mosaic):
        factors *= orientation.factors(slab, wave_vectors, spacing)
        angles = orientation.angles
    else:
        # Each point is turned about the middle of the box.
        (x, y), angles = slab.mesh(), orientation
        shift = ((x - slab.lx / 2) + 1j * (y - slab.ly / 2)) * (np.exp(-1j * angles) - 1)
        factors *= np.exp(1j * np.tensordot(wave_vectors, np.array([shift.real, shift.imag]), 1))
    if for_amplitudes:
        _warn_about_rotation(slab, float(np.abs(angles).max(initial=0)))
    return factors


def _one_grain(slab: Grid, angle: Reals) -> Mosaic:
    grain = fitted_grain(slab, np.zeros(2), float(angle), (True, True))
    warn_about_rounding("The crystal's angle", reduced(angle), grain.angle, "use a larger box")
    return Mosaic(slab, [grain], lambda x, y: (np.zeros(x.shape, int), np.inf + x))


def _field_of_angles(slab: Grid, angles: Reals) -> Reals:
    """The angles on the rows of `slab`, within ±30°."""
    if angles.shape == (slab.ny, slab.nx):
        angles = angles[slab.rows.start : slab.rows.stop]
    angles = reduced(_checks.array("orientation", angles, slab.shape))
    x, y = slab.mesh()
    if np.abs(angles[(x == 0) | (y == 0)]).max(initial=0) * max(slab.lx, slab.ly) > 0.1:
        warn(
            "The field of angles is not zero at the edge of the box, which leaves a seam there; "
            "the functions of sapfc.grains make grains that cross the edge without one."
        )
    return angles


def _warn_about_rotation(grid: Grid, angle: float) -> None:
    if angle > _LARGEST_ANGLE * (1 + 1e-9):
        warn(
            f"A grain is rotated by {math.degrees(angle):.1f}°. Amplitudes do not know that a turn "
            "of 60° restores the lattice, so their grain boundaries are wrong beyond ±15°; use "
            "smaller angles (they are in radians), or the sPFC: sapfc.to_density(model, "
            'model.crystal()) gives it, and so does kind = "spfc" in a configuration\'s [model].'
        )
    beat = 2 * math.sin(angle / 2)
    spacing = max(grid.dx, grid.dy)
    if beat * spacing * _POINTS_PER_BEAT > 2 * math.pi:
        warn(
            f"A rotation of {math.degrees(angle):.1f}° makes the amplitudes oscillate too fast for "
            f"a grid spacing of {spacing:.3g}; use at most "
            f"{2 * math.pi / (beat * _POINTS_PER_BEAT):.3g}."
        )
