"""How the lattice is turned from place to place, and the periodic phases that express it.

A lattice turned by R about c has η_n ∝ exp(i(R k_n − k_n)·(r − c)). Measuring r − c to the nearest
image of each grain's own centre leaves no seam where the grain crosses the edge of the box.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Complexes, Reals
from ..defects.plasticity import lattice_vector, nearest_whole_turns
from ..errors import InputError, SapfcWarning
from ..grid import Grid
from ..lattice import LATTICE_SPACING, WAVE_VECTORS

Layout = Callable[[Reals, Reals], tuple[NDArray[np.intp], Reals]]
"""From x and y to each point's grain and its distance from the nearest boundary."""

_BOUNDARY_WIDTH = 0.75 * LATTICE_SPACING
_NOTABLE_STRAIN = 0.02


@dataclass(frozen=True, eq=False)
class Grain:
    """One grain: its centre, its angle, and along which of x and y it meets its own image."""

    center: Reals
    angle: float
    closed: tuple[bool, bool]
    # How often each amplitude turns across the box along x and y; used where the grain is closed.
    turns: Reals


class Grains:
    """A box divided into grains, for `model.crystal(orientation=...)`; see `sapfc.grains`."""

    def __init__(self, grid: Grid, grains: list[Grain], layout: Layout) -> None:
        self._box = np.array([grid.lx, grid.ly])
        self._grains = grains
        self._layout = layout

    def __repr__(self) -> str:
        low, high = np.degrees([self.angles.min(), self.angles.max()])
        return f"<Grains: {len(self._grains)}, turned by {low:.3g}° to {high:.3g}°>"

    @property
    def angles(self) -> Reals:
        """The angle of each grain in radians, counter-clockwise, as fitted to the box."""
        return np.array([grain.angle for grain in self._grains])

    def labels(self, grid: Grid) -> NDArray[np.intp]:
        """The index of the grain at each point; ``angles[labels(grid)]`` is the field of angles."""
        return self._locate(grid)[0]

    def _locate(self, grid: Grid) -> tuple[NDArray[np.intp], Reals]:
        _checks.instance("grid", grid, Grid)
        if not np.allclose(self._box, (grid.lx, grid.ly), rtol=1e-12, atol=0):
            raise InputError(
                f"These grains were made for a box of {self._box[0]:g} × {self._box[1]:g}, not "
                f"{grid.lx:g} × {grid.ly:g}; make them from the model's grid."
            )
        return self._layout(*grid.mesh())

    def _phase_gradients(self, wave_vectors: Reals) -> Iterator[Reals]:
        for grain in self._grains:
            turned = wave_vectors @ _rotation(grain.angle).T - wave_vectors
            yield np.where(grain.closed, 2 * np.pi * grain.turns / self._box, turned)


def fitted_grain(grid: Grid, center: Reals, angle: float, closed: tuple[bool, bool]) -> Grain:
    """The grain nearest to `angle` whose lattice joins up wherever it meets its own image."""
    wanted = angle = float(_reduced(angle))
    box = np.diag([grid.lx, grid.ly])
    exact = (WAVE_VECTORS @ _rotation(angle).T - WAVE_VECTORS) @ box / (2 * np.pi)
    turns = np.array([nearest_whole_turns(along) for along in exact.T])
    if any(closed):
        # Each closed side of the box, as a vector of the unturned lattice.
        sides = (box - lattice_vector(turns)) @ (1, 1j)
        ratios = (box @ (1, 1j))[list(closed)] / sides[list(closed)]
        angle, strain = float(np.angle(ratios).mean()), float(np.abs(np.abs(ratios) - 1).max())
        strain = max(strain, float(np.ptp(np.angle(ratios))) / 2)
        if strain > _NOTABLE_STRAIN or (wanted != 0 and not turns[list(closed)].any()):
            warnings.warn(
                f"A grain that spans the box fits it only when turned by {math.degrees(angle):.2f}°"
                f" instead of {math.degrees(wanted):.2f}°, and strained by {strain:.1%}; use a "
                "larger box or another angle.",
                SapfcWarning,
                stacklevel=3,
            )
    return Grain(center, angle, closed, turns.T)


def orientation_factors(slab: Grid, wave_vectors: Reals, value: Any) -> tuple[Complexes, float]:
    """η_n/φ for `Grains`, one angle or a field of angles; and the largest of the angles."""
    if not isinstance(value, Grains):
        angles = _checks.array("orientation", value)
        if angles.ndim:
            return _field_factors(slab, wave_vectors, angles)
        grain = fitted_grain(slab, np.zeros(2), float(angles), (True, True))
        value = Grains(slab, [grain], lambda x, y: (np.zeros(x.shape, int), np.inf + x))
    labels, depth = value._locate(slab)
    centers = np.array([grain.center for grain in value._grains])
    gradients = np.array(list(value._phase_gradients(wave_vectors)))
    phases = np.zeros((3, *slab.shape))
    for axis, (position, period) in enumerate(zip(slab.mesh(), value._box, strict=True)):
        offset = nearest_image(position - centers[labels, axis], period)
        phases += gradients[:, :, axis].T[:, labels] * offset
    # A double zero on each boundary hides the jump of the phase from the grid.
    modulus = -np.expm1(-((depth / _BOUNDARY_WIDTH) ** 2))
    return modulus * np.exp(1j * phases), np.abs(value.angles).max()


def nearest_image(offset: Reals, period: float) -> Reals:
    """The offset, moved by whole periods to be as short as possible."""
    return offset - period * np.round(offset / period)


def _field_factors(slab: Grid, wave_vectors: Reals, angles: Reals) -> tuple[Complexes, float]:
    """Each point turned about the middle of the box, which is periodic only if the rim is not."""
    if angles.shape == (slab.ny, slab.nx):
        angles = angles[slab.rows.start : slab.rows.stop]
    angles = _reduced(_checks.array("orientation", angles, slab.shape))
    x, y = slab.mesh()
    rim = (x == 0) | (y == 0)
    if np.abs(angles[rim]).max(initial=0) * max(slab.lx, slab.ly) > 0.1:
        warnings.warn(
            "The field of angles is not zero at the edge of the box, which leaves a seam there; "
            "the functions of sapfc.grains make grains that cross the edge without one.",
            SapfcWarning,
            stacklevel=5,
        )
    offset = (x - slab.lx / 2) + 1j * (y - slab.ly / 2)
    shift = offset * (np.exp(-1j * angles) - 1)
    phases = np.tensordot(wave_vectors, np.array([shift.real, shift.imag]), 1)
    return np.exp(1j * phases), float(np.abs(angles).max(initial=0))


def _reduced(angle: Any) -> Any:
    """The same lattice orientation, within ±30°."""
    return nearest_image(angle, math.pi / 3)


def _rotation(angle: float) -> Reals:
    return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
