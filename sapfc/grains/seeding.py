"""The factors that turn a perfect crystal into one with dislocations and grains."""

import math
import warnings
from collections.abc import Iterable
from typing import Any

from .._checks import Complexes, Reals
from ..defects.phases import dislocation_factors
from ..dislocation import Dislocation, as_dislocations
from ..errors import SapfcWarning
from ..grid import Grid
from .orientation import orientation_factors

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
) -> Complexes:
    """η_n/φ on the rows of `slab`: periodic, of modulus at most 1, shape (3, rows, nx).

    `wave_vectors` are the carriers that the factors multiply. `for_amplitudes` says that the
    factors will be evolved as they are, which limits how far a grain may be rotated.
    """
    factors = dislocation_factors(slab, as_dislocations("dislocations", dislocations))
    if orientation is not None:
        turned, largest_angle = orientation_factors(slab, wave_vectors, orientation)
        if for_amplitudes:
            _warn_about_rotation(slab, largest_angle)
        factors *= turned
    return factors


def _warn_about_rotation(grid: Grid, angle: float) -> None:
    if angle > _LARGEST_ANGLE * (1 + 1e-9):
        warnings.warn(
            f"A grain is rotated by {math.degrees(angle):.1f}°. Amplitudes do not know that a turn "
            "of 60° restores the lattice, so their grain boundaries are wrong beyond ±15°; use "
            "smaller angles (they are in radians), or the sPFC.",
            SapfcWarning,
            stacklevel=4,
        )
    beat = 2 * math.sin(angle / 2)
    spacing = max(grid.dx, grid.dy)
    if beat * spacing * _POINTS_PER_BEAT > 2 * math.pi:
        warnings.warn(
            f"A rotation of {math.degrees(angle):.1f}° makes the amplitudes oscillate too fast for "
            f"a grid spacing of {spacing:.3g}; use at most "
            f"{2 * math.pi / (beat * _POINTS_PER_BEAT):.3g}.",
            SapfcWarning,
            stacklevel=4,
        )
