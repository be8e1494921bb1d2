"""A measured surface, and how it becomes the height field of a model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ... import _checks, _plausible
from ..._checks import Reals
from ...errors import InputError, warn
from ...grid import Grid
from ...lattice import LATTICE_SPACING
from . import filters
from .units import ORIGINS

PIXEL = "pixel"
_GRAPHENE_LATTICE_CONSTANT = 2.46e-10
# A map may be stretched this much to meet the box, and may be this many times larger than it.
_STRETCH, _SURPLUS = 0.02, 2.0
# Heights and lengths beyond this would overflow on their way to a surface.
_HUGE = 1e100
_POINTS_FOR_SLOPE = 1024


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HeightMap:
    """Heights on an even raster. Read one with `read_height_map`, or wrap an array.

    Args:
        values: the heights h, ``[row, column]`` as stored, in `height_unit`, with NaN in holes.
        size: the width and height (lx, ly) of the scan, in `unit`: each the number of pixels times
            their step.
        unit: the unit of `size`: "m", None if unknown, or "pixel" if the size itself is unknown.
        height_unit: the unit of `values`: "m", or None if unknown.
        origin: "lower" if row 0 is the bottom line of the scan, or "upper" if it is the top one, as
            in Matplotlib. With " right" added, the rows run from right to left.

    Examples:
        >>> sapfc.io.HeightMap(values=np.eye(4, 6), size=(30, 20))
        <HeightMap: 6 x 4 pixels, 30 x 20, 0 missing>
    """

    values: Reals
    size: tuple[float, float]
    unit: str | None = None
    height_unit: str | None = None
    origin: str = "lower"

    def __post_init__(self) -> None:
        try:
            values = np.ma.asarray(self.values)
        except ValueError as error:
            raise InputError(f"values is not a rectangular array of numbers: {error}") from None
        if values.dtype.kind not in "iuf" or values.ndim != 2 or min(values.shape) < 2:
            raise InputError(
                f"values holds {values.dtype} in shape {values.shape}; give real numbers in at "
                "least two rows and two columns."
            )
        heights = np.array(np.ma.filled(values.astype(float), np.nan), order="C")
        heights[np.isinf(heights)] = np.nan
        lx, ly = (_checks.positive("size", side) for side in _checks.array("size", self.size, (2,)))
        if self.unit is not None:
            _checks.choice("unit", self.unit, ("m", PIXEL))
        if self.height_unit is not None:
            _checks.choice("height_unit", self.height_unit, ("m",))
        _checks.choice("origin", self.origin, ORIGINS)
        object.__setattr__(self, "values", heights)
        object.__setattr__(self, "size", (lx, ly))

    def __repr__(self) -> str:
        (ny, nx), (lx, ly) = self.values.shape, self.size
        size = "unknown size" if self.unit == PIXEL else f"{lx:.4g} x {ly:.4g} {self.unit or ''}"
        order = f", origin {self.origin}" * (self.origin != "lower")
        return f"<HeightMap: {nx} x {ny} pixels, {size.strip()}, {self.holes.sum()} missing{order}>"

    @property
    def holes(self) -> NDArray[np.bool_]:
        """True where a height is missing."""
        return np.isnan(self.values)

    @property
    def upright(self) -> Reals:
        """The heights as ``[y, x]``, with y rising upwards and x to the right, as in a model."""
        return _upright(self.values, self.origin)

    def to_surface(
        self,
        grid: Grid,
        *,
        crop: Sequence[float] | None = None,
        fill: bool = False,
        level: str | None = None,
        scale: float | str | None = None,
        lattice_constant: float | None = None,
        height_scale: float = 1.0,
        max_slope: float | None = None,
        smooth: float = 0.0,
        periodic: str = "blend",
        margin: float = 0.1,
        leave_out: str | None = None,
    ) -> Reals:
        """A periodic height field on `grid`, in the model's lengths, the right way up.

        Where the scaled piece and the box differ in shape, the middle of the piece is used.

        Args:
            grid: the model's grid, or an MPI rank's slab of it.
            crop: the piece to use, ``[x0, x1, y0, y1]``, in fractions of the scan from its
                `origin`.
            fill: whether to interpolate across holes; otherwise they are an error.
            level: what to subtract: "none", "mean", "plane", "parabola", or "rows" for a line from
                each row. The default is "plane", or "mean" for a map that is periodic already.
            scale: model lengths per length of the map, or "fit" to make the piece fill the box.
                It applies to the heights too, so slopes are kept.
            lattice_constant: that of the real crystal, in the map's unit; in place of `scale`, it
                gives the map its true size.
            height_scale: a further factor on the heights.
            max_slope: scale the heights so that this is the steepest slope |∇h|.
            smooth: the standard deviation of a Gaussian blur, in model lengths.
            periodic: "blend" fades opposite edges into each other, "mirror" fills the box with the
                piece and its three mirror images, and "none" is for a map that is periodic already.
            margin: the fraction of the box, at each edge, that "blend" alters.
            leave_out: "raised" or "sunken", to fit `level` to the background alone, without such
                features. By default all points count, so "rows" digs a trench beside a bump.

        Returns:
            The height h[y, x] at the points of `grid`, in the model's lengths.

        Examples:
            >>> bump = np.outer(np.hanning(32), np.hanning(32)) ** 4
            >>> scan = sapfc.io.HeightMap(values=bump, size=(8, 8))
            >>> grid = sapfc.Grid(nx=48, ny=40, lx=120, ly=100)
            >>> scan.to_surface(grid, scale="fit", level="rows", leave_out="raised").shape
            (40, 48)
        """
        from ..._engine.machine import require_memory

        _checks.instance("grid", grid, Grid)
        _checks.choice("periodic", periodic, ("blend", "mirror", "none"))
        if level is None:
            level = "mean" if periodic == "none" else "plane"
        _checks.choice("level", level, filters.LEVELS)
        if leave_out is not None:
            _checks.choice("leave_out", leave_out, ("raised", "sunken"))
            if level == "none":
                raise InputError("leave_out is for levelling, but level is 'none'; choose another.")
        if not isinstance(fill, bool | np.bool_):
            raise InputError(f"fill is {fill!r}; give true or false.")
        if not 0 < _checks.number("margin", margin) <= 0.5:
            raise InputError(f"margin is {margin:g}; give a fraction above 0 and up to 0.5.")
        if _checks.non_negative("smooth", smooth) > max(grid.lx, grid.ly):
            raise InputError(f"smooth is {smooth:g}, wider than the box; give a shorter length.")
        height_scale = _checks.number("height_scale", height_scale)
        if max_slope is not None:
            max_slope = _checks.positive("max_slope", max_slope)
            if height_scale != 1:
                raise InputError("height_scale and max_slope both set the heights; give only one.")
        require_memory(32 * math.prod(grid.shape), "The surface")

        piece, size = self._piece(crop, fill)
        share = 0.5 if periodic == "mirror" else 1.0
        box = share * grid.lx, share * grid.ly
        if self.unit == PIXEL and scale is None and lattice_constant is None:
            # With no size to go by, the map is taken to be drawn in the model's own lengths.
            factor, fractions = 1.0, (1.0, 1.0)
        else:
            factor = self._scale(size, box, scale, lattice_constant)
            scaled = factor * size[0], factor * size[1]
            fractions = _fractions_used(scaled, min(piece.shape), box, periodic)
            if max_slope is None:
                self._require_one_unit()

        relief = float(np.abs(piece).max())
        heights = filters.middle(piece / (relief or 1), fractions)
        if leave_out is None:
            heights = filters.levelled(heights, level)
        else:
            up = 1 if leave_out == "raised" else -1
            heights = up * filters.levelled_on_background(up * heights, level)
        if periodic != "none":
            heights = filters.blended(heights, margin) if share == 1 else filters.mirrored(heights)
        if smooth:
            heights = filters.smoothed(heights, (smooth / grid.lx, smooth / grid.ly))
        gain = _gain(heights, grid, relief * factor * height_scale, max_slope)
        return gain * filters.resampled(heights, grid.nx, grid.ny, grid.rows)

    def _piece(self, crop: Sequence[float] | None, fill: bool) -> tuple[Reals, tuple[float, float]]:
        """The whole pixels within `crop`, upright and free of holes, and their size."""
        ny, nx = self.values.shape
        x0, x1, y0, y1 = (0, 1, 0, 1) if crop is None else _checks.array("crop", crop, (4,))
        if not (0 <= x0 < x1 <= 1 and 0 <= y0 < y1 <= 1):
            raise InputError(
                f"crop is {crop}; give [x0, x1, y0, y1] as fractions of the scan, with "
                "0 ≤ x0 < x1 ≤ 1 and 0 ≤ y0 < y1 ≤ 1."
            )
        corner = round(y0 * ny), round(x0 * nx)
        piece = self.values[corner[0] : round(y1 * ny), corner[1] : round(x1 * nx)]
        rows, columns = piece.shape
        if min(rows, columns) < 2:
            raise InputError(f"crop leaves {columns} × {rows} pixels; keep at least 2 × 2.")
        holes = np.isnan(piece)
        if holes.all():
            raise InputError("Every height of this piece is missing; crop another part.")
        if not np.nanmax(np.abs(piece)) < _HUGE:
            raise InputError(
                f"The map has a height of {np.nanmax(np.abs(piece)):g}; if that marks a hole, pass "
                "it to read_height_map as missing."
            )
        if holes.any():
            if not fill:
                raise InputError(
                    f"The map has {describe_holes(holes, corner)}; pass fill=True to interpolate "
                    "across them, or crop them away."
                )
            piece = filters.fill_holes(piece)
        size = self.size[0] * (columns / nx), self.size[1] * (rows / ny)
        return _upright(piece, self.origin), size

    def _scale(
        self,
        size: tuple[float, float],
        box: tuple[float, float],
        scale: float | str | None,
        lattice_constant: float | None,
    ) -> float:
        """Model lengths per length of the map."""
        if not 1 / _HUGE < min(size) <= max(size) < _HUGE:
            raise InputError(f"The map's size is {self.size}; give it in a more fitting unit.")
        if lattice_constant is not None:
            if scale is not None:
                raise InputError("scale and lattice_constant both set the size; give only one.")
            if self.unit == "m":
                _plausible.lattice_constant(lattice_constant, "m")
            return LATTICE_SPACING / _checks.positive("lattice_constant", lattice_constant)
        if isinstance(scale, str):
            _checks.choice("scale", scale, ("fit",))
            return max(box[0] / size[0], box[1] / size[1])
        if scale is not None:
            return _checks.positive("scale", scale)
        if self.unit == "m":
            raise InputError(
                f"The scan is {size[0]:.3g} m × {size[1]:.3g} m: for graphene that is "
                f"{size[0] / _GRAPHENE_LATTICE_CONSTANT:.0f} lattice spacings across, where the "
                f"box has {box[0] / LATTICE_SPACING:.0f}. Pass scale='fit' to scale it to the box, "
                "or lattice_constant (in metres) and a crop to use a piece at its true size."
            )
        return 1.0

    def _require_one_unit(self) -> None:
        if self.unit != self.height_unit:
            lacking = {PIXEL: "size and unit", "m": "height_unit", None: "unit"}[self.unit]
            raise InputError(
                f"The map's slopes are unknown; pass {lacking} to read_height_map, or choose the "
                "steepest slope with max_slope."
            )


def _upright(values: Reals, origin: str) -> Reals:
    return values[:: -1 if "upper" in origin else 1, :: -1 if "right" in origin else 1]


def describe_holes(holes: NDArray[np.bool_], corner: tuple[int, int] = (0, 0)) -> str:
    """How many holes there are, and where the first is."""
    row, column = np.unravel_index(holes.argmax(), holes.shape)
    return (
        f"{holes.sum()} of {holes.size} heights missing, the first at index "
        f"[{corner[0] + row}, {corner[1] + column}]"
    )


def _fractions_used(
    size: tuple[float, float], pixels: int, box: tuple[float, float], periodic: str
) -> tuple[float, float]:
    """How much of the scaled piece's width and height the box takes."""
    ratios = size[0] / box[0], size[1] / box[1]
    sizes = (
        f"Scaled, the map is {size[0]:.4g} × {size[1]:.4g} model lengths, and is to cover "
        f"{box[0]:.4g} × {box[1]:.4g}."
    )
    if min(ratios) < 1 - _STRETCH:
        raise InputError(f"{sizes} Use a smaller box, a larger crop, or scale='fit'.")
    if min(ratios) > max(_SURPLUS, pixels / 2):
        raise InputError(
            f"{sizes} A crop to the box would leave under two pixels: use a far larger box, or "
            "shrink the map with scale='fit'."
        )
    if min(ratios) > _SURPLUS or max(ratios) > _HUGE:
        raise InputError(
            f"{sizes} Take a part of it, as with crop=[0, {min(1, 1 / ratios[0]):.3g}, 0, "
            f"{min(1, 1 / ratios[1]):.3g}], or shrink it to the box with scale='fit'."
        )
    if periodic != "none":
        return 1 / ratios[0], 1 / ratios[1]
    if max(ratios) > 1 + _STRETCH:
        raise InputError(
            f"{sizes} A part would not be periodic: use a box of its size, or periodic='blend'."
        )
    return 1.0, 1.0


def _gain(heights: Reals, grid: Grid, gain: float, max_slope: float | None) -> float:
    """The factor that takes heights of order one to the model's lengths."""
    # Measured on the map, which every MPI rank has, so that all agree without a message.
    ny, nx = (
        min(points, max(pixels, _POINTS_FOR_SLOPE))
        for points, pixels in zip((grid.ny, grid.nx), heights.shape, strict=True)
    )
    slope = filters.steepest_slope(filters.resampled(heights, nx, ny, range(ny)), grid.lx, grid.ly)
    flat = slope * min(grid.dx, grid.dy) < 1e-13
    if max_slope is not None:
        if flat:
            raise InputError("The levelled and smoothed map is flat; leave max_slope out.")
        gain = max_slope / slope
    if not abs(gain) < _HUGE:
        raise InputError(f"The heights would reach {gain:.3g}; check their unit and scale.")
    if max_slope is None and gain and not flat and not 1e-6 < abs(gain) * slope < 100:
        warn(
            f"The steepest slope of this surface is {abs(gain) * slope:.3g}. Check the map's size "
            "and units, and whether a number marks its holes, or pass max_slope."
        )
    return gain
