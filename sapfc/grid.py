"""The periodic box and the points in it."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from . import _checks
from ._checks import Reals
from .errors import InputError
from .lattice import CELL_HEIGHT, LATTICE_SPACING

MINIMUM_POINTS = 2
MAXIMUM_POINTS = 2**24


@dataclass(frozen=True, kw_only=True)
class Grid:
    """A periodic box of size `lx` × `ly` with `nx` × `ny` points.

    Arrays on it are indexed ``[y, x]``; point ``[j, i]`` is at x = i·lx/nx, y = j·ly/ny.

    Args:
        nx: the number of points along x.
        ny: that along y.
        lx: the side L_x, in the model's lengths, in which the lattice spacing a is 7.26.
        ly: the side L_y.

    Examples:
        >>> sapfc.Grid.from_cells(44, 25).shape
        (108, 108)
    """

    nx: int
    ny: int
    lx: float
    ly: float
    _rows: range | None = dataclasses.field(default=None, repr=False)

    def __post_init__(self) -> None:
        for name in ("nx", "ny"):
            points = _checks.integer(name, getattr(self, name), minimum=MINIMUM_POINTS)
            if points > MAXIMUM_POINTS:
                raise InputError(f"{name} is {points}; use at most {MAXIMUM_POINTS} points a side.")
            object.__setattr__(self, name, points)
        for name in ("lx", "ly"):
            length = _checks.positive(name, getattr(self, name))
            if not 1e-30 <= length <= 1e30:
                raise InputError(f"{name} is {length:g}; give a length from 1e-30 to 1e30.")
            object.__setattr__(self, name, length)

    @classmethod
    def from_cells(
        cls,
        cells_x: float,
        cells_y: float,
        *,
        spacing: float = 3.0,
        lattice_spacing: float = LATTICE_SPACING,
    ) -> "Grid":
        """A box of `cells_x` × `cells_y` rectangular cells, each a wide and √3·a high.

        Args:
            cells_x: the number of cells along x, which need not be whole.
            cells_y: that along y.
            spacing: the largest distance between points, in the model's lengths.
            lattice_spacing: a, in the model's lengths; see `SPFC.stress_free_spacing`.

        Returns:
            The grid, with numbers of points that transform fast.
        """
        spacing = _checks.positive("spacing", spacing)
        stretch = _checks.positive("lattice_spacing", lattice_spacing) / LATTICE_SPACING
        lx = _checks.positive("cells_x", cells_x) * LATTICE_SPACING * stretch
        ly = _checks.positive("cells_y", cells_y) * CELL_HEIGHT * stretch
        return cls(nx=fast_size(lx / spacing), ny=fast_size(ly / spacing), lx=lx, ly=ly)

    @property
    def dx(self) -> float:
        """Distance between points along x."""
        return self.lx / self.nx

    @property
    def dy(self) -> float:
        """Distance between points along y."""
        return self.ly / self.ny

    @property
    def rows(self) -> range:
        """The rows that arrays on this grid hold: all of them, except in an MPI rank's slab."""
        return range(self.ny) if self._rows is None else self._rows

    @property
    def shape(self) -> tuple[int, int]:
        """Shape of a field."""
        return len(self.rows), self.nx

    @property
    def x(self) -> Reals:
        """The x of each column."""
        return np.arange(self.nx, dtype=np.float64) * self.dx

    @property
    def y(self) -> Reals:
        """The y of each row."""
        return np.arange(self.rows.start, self.rows.stop, dtype=np.float64) * self.dy

    def mesh(self) -> tuple[Reals, Reals]:
        """Give the place of every point.

        Returns:
            x and y, as two fields.
        """
        x, y = np.meshgrid(self.x, self.y)
        return x, y


def slab_of(grid: Grid, rows: range) -> Grid:
    """The same box, with fields that hold only `rows`."""
    return dataclasses.replace(grid, _rows=None if rows == range(grid.ny) else rows)


def fast_size(points: float) -> int:
    """The smallest even number of at least `points` with no prime factor above 5."""
    if not points <= MAXIMUM_POINTS:
        raise InputError(
            f"The grid would have {points:.3g} points a side; use a smaller box or wider spacing."
        )
    least = max(MINIMUM_POINTS, math.ceil(points * (1 - 1e-12)))
    odd_parts = (3**i * 5**j for i in range(16) for j in range(11))
    return min(odd << max(1, (-(-least // odd) - 1).bit_length()) for odd in odd_parts)


def own_rows(slab: Grid, whole: Reals | float) -> Reals:
    """A slab's rows of a map of the whole box, or of one number. It is a read-only view."""
    return np.broadcast_to(whole, (slab.ny, slab.nx))[slab.rows.start : slab.rows.stop]
