"""How the lattice is turned from place to place, and the periodic phases that express it.

A lattice turned by R about c has η_n ∝ exp(i(R k_n − k_n)·(r − c)). Measuring r − c to the nearest
image of each grain's own centre leaves no seam where the grain crosses the edge of the box.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Complexes, Reals
from ..defects.plasticity import nearest_whole_turns
from ..errors import InputError, warn
from ..grid import Grid
from ..lattice import LATTICE_SPACING, WAVE_VECTORS, turned

Located = tuple[NDArray[np.intp], Reals]
Layout = Callable[[Reals, Reals], Located]
"""From x and y to each point's grain and its distance from the nearest boundary."""

BOUNDARY_WIDTH = 0.75 * LATTICE_SPACING
# A grain among others that do not span the box sheds a strain into its boundaries.
_NOTABLE_STRAIN, _NOTABLE_IN_ONE_GRAIN = 2.5e-3, 0.02
# Where ε² × width reaches this, the strain adds about 0.5% to the energy of two boundaries.
_NOTABLE_ENERGY = 4e-4 * LATTICE_SPACING
_NOTABLE_ROUNDING, _NOTABLE_SHARE = math.radians(0.5), 0.05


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
        """Which grain each point belongs to; ``angles[labels(grid)]`` is the field of angles.

        Args:
            grid: any grid of the box that the grains were made for, or a rank's slab.

        Returns:
            Indices into `angles`, of shape ``grid.shape``.
        """
        return self._locate(grid)[0]

    def _locate(self, grid: Grid) -> Located:
        _checks.instance("grid", grid, Grid)
        if not np.allclose(self._box, (grid.lx, grid.ly), rtol=1e-12, atol=0):
            raise InputError(
                f"These grains were made for a box of {self._box[0]:g} × {self._box[1]:g}, not "
                f"{grid.lx:g} × {grid.ly:g}; make them from the model's grid."
            )
        return self._layout(*grid.mesh())


class Mosaic(Grains):
    """Grains as the seeding sees them."""

    def factors(self, slab: Grid, wave_vectors: Reals, spacing: float | None) -> Complexes:
        """η_n/φ; `spacing` is as in `phase_factors`."""
        labels, depth = self._locate(slab)
        gradients = self._gradients(wave_vectors, spacing)
        centers = np.array([grain.center for grain in self._grains])
        phases = np.zeros((3, *slab.shape))
        for axis, (position, period) in enumerate(zip(slab.mesh(), self._box, strict=True)):
            offset = nearest_image(position - centers[labels, axis], period)
            phases += gradients[:, :, axis].T[:, labels] * offset
        # A double zero on each boundary hides the jump of the phase from the grid.
        modulus = -np.expm1(-((depth / BOUNDARY_WIDTH) ** 2))
        return modulus * np.exp(1j * phases)

    def _gradients(self, wave_vectors: Reals, spacing: float | None) -> Reals:
        """The gradients of the phases, indexed [grain, n, axis]."""
        lattice = WAVE_VECTORS * LATTICE_SPACING / (spacing or LATTICE_SPACING)
        ideal = self._unstraining(lattice)
        if spacing is None:
            # The model's strain is a load, counted from the nearer of two natural starts.
            start = min(lattice, ideal, key=lambda k: np.linalg.norm(k - wave_vectors))
            load = wave_vectors - start
        else:
            # A density has no wave vectors to keep: any lattice that fits the box will do.
            whole = [nearest_whole_turns(along) for along in (ideal * self._box / math.tau).T]
            start, load = math.tau * np.transpose(whole) / self._box, np.zeros((3, 2))
        gradients, strain, tilt = [], 0.0, 0.0
        for grain in self._grains:
            along_sides = start + math.tau * grain.turns / self._box
            angle, misfit = _fit(grain, along_sides, lattice)
            waves = np.where(grain.closed, along_sides + load, turned(lattice + load, angle))
            gradients.append(waves - wave_vectors)
            strain, tilt = max(strain, misfit), max(tilt, abs(angle - grain.angle))
        self._warn_about_misfit(strain, tilt, ideal if spacing is None else None)
        return np.array(gradients)

    def _unstraining(self, lattice: Reals) -> Reals:
        """The wave vectors that, with their whole turns, strain the closed grains least."""
        closed = np.array([grain.closed for grain in self._grains])[:, None]
        each = [turned(lattice, g.angle) - math.tau * g.turns / self._box for g in self._grains]
        return lattice + ((each - lattice) * closed).sum(axis=0) / np.maximum(closed.sum(axis=0), 1)

    def _warn_about_misfit(self, strain: float, tilt: float, ideal: Reals | None) -> None:
        closed = np.array([grain.closed for grain in self._grains])
        limit = _NOTABLE_STRAIN if closed.all(axis=1).any() else _NOTABLE_IN_ONE_GRAIN
        remedy = "use a larger box, or sapfc.grains.coincidence_bicrystal for a bicrystal"
        if ideal is None:
            remedy = f"make the box of cells of SPFC.stress_free_spacing(material), {remedy}"
        if closed.any() and (closed == closed[0]).all():
            across = self._box[~closed[0]].max(initial=LATTICE_SPACING)
            limit = min(_NOTABLE_STRAIN, math.sqrt(_NOTABLE_ENERGY / across))
            if ideal is not None and limit > max(
                _fit(g, ideal + math.tau * g.turns / self._box, WAVE_VECTORS)[1]
                for g in self._grains
            ):
                matrix = np.round(strain_of(ideal), 6) + 0.0
                remedy = f"give an sAPFC strain={matrix.tolist()}, plus any load, or {remedy}"
        tilted = f" and turns them by {math.degrees(tilt):.2f}°" * (tilt > _NOTABLE_ROUNDING)
        if strain > limit or tilted:
            warn(
                f"The box does not fit the grains that span it: it strains them by {strain:.2%}"
                f"{tilted}, which changes their energy; {remedy}."
            )


def fitted_grain(grid: Grid, center: Reals, angle: float, closed: tuple[bool, bool]) -> Grain:
    """The grain nearest to `angle` whose lattice joins up wherever it meets its own image."""
    angle, box = float(reduced(angle)), np.array([grid.lx, grid.ly])
    exact = (turned(WAVE_VECTORS, angle) - WAVE_VECTORS) * box / math.tau
    turns = np.transpose([nearest_whole_turns(along) for along in exact.T])
    along_sides = WAVE_VECTORS + math.tau * turns / box
    angle, _ = _fit(Grain(center, angle, closed, turns), along_sides, WAVE_VECTORS)
    return Grain(center, angle if abs(angle) > 1e-14 else 0.0, closed, turns)


def is_notable_rounding(wanted: float, fitted: float) -> bool:
    """Whether an angle had to change by more than half a degree, or by a twentieth of itself."""
    return abs(fitted - wanted) > min(_NOTABLE_ROUNDING, _NOTABLE_SHARE * abs(wanted)) + 1e-12


def warn_about_rounding(what: str, wanted: float, fitted: float, remedy: str) -> None:
    """Warn if that change is notable."""
    if is_notable_rounding(wanted, fitted):
        warn(
            f"{what} is {math.degrees(fitted):.2f}° instead of {math.degrees(wanted):.2f}°, as the "
            f"lattice must join up round the box; {remedy}."
        )


def strain_of(wave_vectors: Reals) -> Reals:
    """The applied strain E at which an amplitude model has these wave vectors."""
    return np.eye(2) - 2 / 3 * WAVE_VECTORS.T @ wave_vectors


def nearest_image(offset: Reals, period: float) -> Reals:
    """The offset, moved by whole periods to be as short as possible."""
    return offset - period * np.round(offset / period)


def reduced(angle: Any) -> Any:
    """The same lattice orientation, within ±30°."""
    return nearest_image(angle, math.pi / 3)


def _fit(grain: Grain, along_sides: Reals, lattice: Reals) -> tuple[float, float]:
    """The angle and the largest strain of a grain with these wave vectors on its closed sides."""
    if not any(grain.closed):
        return grain.angle, 0.0
    # Each side of the box over the vector of the perfect lattice that spans it, as complex numbers.
    spans = (1, 1j) @ np.linalg.pinv(lattice) @ along_sides
    if not spans[list(grain.closed)].round(9).all():
        raise InputError("The box is less than one cell across; use a larger one.")
    ratios = np.array([1, 1j])[list(grain.closed)] / spans[list(grain.closed)]
    angles = np.angle(ratios)
    return float(angles.mean()), float(max(np.abs(np.abs(ratios) - 1).max(), np.ptp(angles) / 2))
