"""Whether a table is a matrix of heights or a list of points, and the map that it describes."""

import warnings

import numpy as np
from numpy.typing import NDArray

from ..._checks import Reals
from ...errors import FileError, SapfcWarning
from .header import Header, parse_header
from .table import Table
from .units import Scan

# In steps of the raster: enough for rounded coordinates, too little for scattered ones.
_RASTER_TOLERANCE = 0.1
# Up to three columns with more rows than this are points, unless the caller says otherwise.
_LONGEST_NARROW_MATRIX = 8
_NO_HEADER = Header(None, (None, None, None), None)


def scan_from_table(table: Table, layout: str | None) -> Scan:
    """The map in a text file."""
    header = parse_header(table)
    for column, sample in table.text_columns.items():
        if header.columns is None or column in header.columns or layout == "matrix":
            raise FileError(
                f"column {column + 1} holds text, such as {sample[:40]!r}; remove it, or if the "
                "rows are points, name the columns x, y and z in a line above them."
            )
    points = _as_points(table.values, header, layout)
    if points is not None:
        return points
    if table.empty_rows:
        raise FileError(
            f"line {table.empty_rows[0]} has separators but no values; delete it, or write nan in "
            "each cell if a scan line is missing."
        )
    values, size = table.values, header.size
    if layout is None:
        values, size = _without_frame(values, size)
    return Scan(values, size, *header.units)


def scan_from_array(values: Reals, layout: str | None) -> Scan:
    """The map in an array that came with no header."""
    return _as_points(values, _NO_HEADER, layout) or Scan(values)


def _as_points(values: Reals, header: Header, layout: str | None) -> Scan | None:
    """The map, if the rows are points x y z; None if they are rows of a matrix."""
    rows, width = values.shape
    if layout == "matrix":
        return None
    if width < 3:
        if layout is None and (rows <= _LONGEST_NARROW_MATRIX or header.size):
            return None
        raise FileError(
            f"it has values in {width} of the three columns x, y and z; export the whole map, not "
            "a profile, or pass layout='matrix' if it really is that narrow."
        )
    x, y, z = (values[:, column] for column in header.columns or (0, 1, 2))
    declared = layout == "xyz" or header.columns is not None
    try:
        heights, size = _raster(x, y, z)
    except FileError:
        if declared or (width == 3 and rows > _LONGEST_NARROW_MATRIX and header.size is None):
            raise
        return None
    if not declared and heights.size > rows and rows <= _LONGEST_NARROW_MATRIX:
        return None
    if width > 3 and not declared:
        raise FileError(
            f"the first two of its {width} columns look like coordinates; pass layout='xyz' to "
            "take the third as the height, or layout='matrix'."
        )
    if header.size and not header.columns:  # The header's units are those of its own size.
        return Scan(heights, header.size, *header.units)
    return Scan(heights, size, *header.units)


def _raster(x: Reals, y: Reals, z: Reals) -> tuple[Reals, tuple[float, float]]:
    """Heights in order of rising x and y, with NaN where a point is absent, and the size."""
    remedy = "or pass layout='matrix' if the columns are no coordinates"
    if (unplaced := ~(np.isfinite(x) & np.isfinite(y))).any():
        raise FileError(f"point {unplaced.argmax() + 1} has no x or no y; delete it, {remedy}.")
    along_x, along_y = _raster_axis(x), _raster_axis(y)
    if along_x is None or along_y is None:
        raise FileError(
            f"its {'x' if along_x is None else 'y'} values are not all on an evenly spaced raster; "
            f"interpolate the points to one, {remedy}."
        )
    (i, dx), (j, dy) = along_x, along_y
    nx, ny = int(i.max()) + 1, int(j.max()) + 1
    if nx * ny > 4 * len(z):
        raise FileError(
            f"its {len(z)} points fill under a quarter of their {nx} × {ny} raster; interpolate "
            f"them to a coarser one, {remedy}."
        )
    heights = np.full((ny, nx), np.nan)
    heights[j, i] = z
    clash = np.flatnonzero(np.isfinite(z) & (heights[j, i] != z))
    if clash.size:
        raise FileError(
            f"it gives two heights at x = {x[clash[0]]:g}, y = {y[clash[0]]:g}; keep one, {remedy}."
        )
    return heights, (nx * dx, ny * dy)


def _raster_axis(positions: Reals) -> tuple[NDArray[np.intp], float] | None:
    """Each position's index on an even raster, and the step; None if there is no such raster."""
    if not (np.abs(positions) < 1e100).all():
        return None
    levels, level_of = np.unique(positions, return_inverse=True)
    gaps = np.diff(levels)
    if not gaps.size or gaps.max() < 1e-100:
        return None
    # The smallest gaps are jitter within one line of the raster; the largest skip whole lines.
    steps = np.sort(gaps[gaps > 0.02 * gaps.max()])
    step = steps[(len(steps) - 1) // 2]
    index = np.concatenate([[0], np.cumsum(np.round(gaps / step))])
    span = levels - levels[0]
    step = span[-1] / index[-1]
    if np.abs(span - step * index).max() > _RASTER_TOLERANCE * step:
        return None
    return index.astype(np.intp)[level_of], float(step)


def _without_frame(
    values: Reals, size: tuple[float, float] | None
) -> tuple[Reals, tuple[float, float] | None]:
    """Drop the coordinates or the numbering that spreadsheets and pandas put round a matrix."""
    if min(values.shape) < 3:
        return values, size
    if np.isnan(values[0, 0]):
        dx, dy = _step_of_labels(values[0, 1:]), _step_of_labels(values[1:, 0])
        if dx and dy:
            numbered = _is_numbering(values[0, 1:]) and _is_numbering(values[1:, 0])
            inner = values[1:, 1:]
            _warn_of_frame("first row and first column")
            return inner, size or (None if numbered else (inner.shape[1] * dx, len(inner) * dy))
    if _is_numbering(values[0]) and _has_fractions(values[1:]):
        _warn_of_frame("first row")
        return values[1:], size
    if _is_numbering(values[:, 0]) and _has_fractions(values[:, 1:]):
        _warn_of_frame("first column")
        return values[:, 1:], size
    return values, size


def _step_of_labels(labels: Reals) -> float | None:
    axis = _raster_axis(labels)
    return axis[1] if axis and abs(np.diff(axis[0]).sum()) == len(labels) - 1 else None


def _is_numbering(labels: Reals) -> bool:
    return any(np.array_equal(labels, np.arange(len(labels)) + start) for start in (0, 1))


def _has_fractions(values: Reals) -> bool:
    finite = values[np.isfinite(values)]
    return bool((finite != np.round(finite)).any())


def _warn_of_frame(part: str) -> None:
    warnings.warn(
        f"Took the evenly spaced numbers in the height map's {part} as labels; pass "
        "layout='matrix' to keep them as heights.",
        SapfcWarning,
        stacklevel=6,
    )
