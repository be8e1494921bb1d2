"""Whether a table is a matrix, a list of heights or a list of points, and the maps in it."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..._checks import Reals
from ...errors import FileError
from .columns import Columns, parse_columns
from .entries import Entry, plain
from .header import Header, Quantity, agree, parse_header
from .table import Table
from .units import Scan, corner, metres

# In steps of the raster: enough for rounded coordinates, too little for scattered ones.
_RASTER_TOLERANCE = 0.1
# Up to three columns with more rows than this are points, unless the caller says otherwise.
_LONGEST_NARROW_MATRIX = 8
_SHORTEST_PROFILE = 4
# Up to this many rows of small whole heights may fill part of a raster by chance.
_LONGEST_RASTER_BY_CHANCE = 32
_ALONG_PROFILE = re.compile(r"(?i)x\b|dist|pos|lateral|length")
_SHAPE = "pass shape=(rows, columns)"

Size = tuple[float, float]


@dataclass(frozen=True)
class Wishes:
    """The options of `read_height_map` that bear on the choice and layout of the numbers."""

    layout: str | None
    shape: tuple[int, int] | None
    decimal: str | None
    channel: int | str | None
    frame: int | None


def scans_from_table(
    table: Table, above: list[str], inherited: list[Entry], wishes: Wishes
) -> list[Scan]:
    """The map in a table with these lines `above` it, or one for each column of heights."""
    columns = parse_columns(above, table)
    own = [line for line in above if not (columns.are_points and line in columns.lines)]
    header = parse_header(own, table, inherited)
    values, shape = table.values, wishes.shape or header.shape
    x, y = (columns.places["x"], columns.places["y"]) if columns.are_points else (0, 1)
    others = [i for i in range(values.shape[1]) if i not in (x, y, *table.text_columns)]
    for column, sample in table.text_columns.items():
        needed = column in columns.places.values() or not others
        if not columns.are_points or needed or wishes.layout == "matrix":
            raise FileError(
                f"column {column + 1} holds text, such as {sample[:40]!r}; remove it, or if the "
                "rows are points, name the columns x, y and z in a line above them."
            )
    if not columns.are_points:
        others = others[:1]
    elif wishes.channel is None and columns.places.get("z") in others:
        others = [columns.places["z"]]

    layout = wishes.layout or ("xyz" if columns.are_points else None)
    if layout == "xyz" or not (layout or shape == values.shape or table.complaint):
        rasters = [_as_points(values, (x, y, z), header, layout) for z in others]
        if layout and not rasters:
            raise _no_map(values)
        if rasters and rasters[0]:
            units = columns.units[x], columns.units[y]
            return [
                _scan(raster[0], header, columns, z, (raster[1], units))
                for z, raster in zip(others, rasters, strict=True)
                if raster
            ]
    if table.empty_rows:
        raise FileError(
            f"line {table.empty_rows[0]} has separators but no values; delete it, or write nan in "
            "each cell if a scan line is missing."
        )
    if not layout and len(values) > 2 and {"x", "y"} <= columns.places.keys():
        raise _no_map(values)
    if shape and (listed := _in_shape(table, shape, columns)):
        return [_scan(heights, header, columns, column) for column, heights in listed]
    if table.complaint:
        raise FileError(table.complaint)
    size: Size | None = None
    notes: list[str] = []
    if not layout and shape != values.shape:
        values, size, notes = _without_frame(values)
    if shape and shape != values.shape:
        # A shape that has a side right belongs to this table, which has then lost values.
        if wishes.shape or 1 in values.shape or np.equal(shape, values.shape).any():
            source = f"its header ({plain(header.shape_lines[-1])!r})" if header.shape else ""
            raise FileError(
                f"it has {len(values)} rows of {values.shape[1]} values, but "
                f"{'shape' if wishes.shape else source} asks for {shape[0]} rows of {shape[1]}; "
                f"export it again if it is cut short, or {_SHAPE}."
            )
        header.doubts += header.shape_lines
    elif 1 in values.shape or (
        not (layout or shape or header.sides) and _is_profile(values, columns)
    ):
        raise _no_map(values)
    header.shape = None
    scan = _scan(values, header, columns, None, size and (size, (None, None)))
    scan.notes.extend(notes)
    if size:
        across, down = table.values[0, 1:], table.values[1:, 0]
        origin = corner(is_upper=bool(down[0] > down[-1]), is_right=bool(across[0] > across[-1]))
        scan = replace(scan, origin=origin)
    return [scan]


def _scan(
    values: Reals,
    header: Header,
    columns: Columns,
    column: int | None,
    coordinates: tuple[Size, tuple[str | None, str | None]] | None = None,
) -> Scan:
    """The heights of a `column`, or of the whole table, with what the header says of them."""
    counts, doubts = values.shape[::-1], list(header.doubts)
    sides = list(header.sides or ())
    if header.steps:
        steps = zip(header.steps, counts, strict=True)
        spans = [step._replace(number=step.number * n) for step, n in steps]
        if sides and not _same_sides(sides, spans, counts):
            doubts += [q.line for q in sides + spans]
        sides = sides or spans
    if coordinates:
        size, own_units = coordinates
        stated = [q.unit for q in sides] or [header.units.get(axis, "") for axis in "xy"]
        spans = [Quantity(size[i], own_units[i] or stated[i], "") for i in range(2)]
        same = not sides or _same_sides(sides, spans, counts)
        if not same and all(unit and metres(unit) for unit in own_units):
            doubts += [q.line for q in sides]
            sides = spans
        elif not sides or (same and columns.are_points):
            sides = spans
        if header.shape not in (None, values.shape):
            doubts += header.shape_lines
    name, unit = ("", None) if column is None else (columns.names[column], columns.units[column])
    if header.missing is not None:
        values = np.where(values == header.missing, np.nan, values)
    with np.errstate(over="ignore"):
        values = values * header.factor
    x_unit, y_unit = [q.unit or None for q in sides] or [header.units.get(axis) for axis in "xy"]
    return Scan(
        values,
        (sides[0].number, sides[1].number) if sides else None,
        x_unit,
        y_unit,
        unit or header.units.get("z"),
        unit_multiple=1.0 if unit and unit != header.units.get("z") else header.unit_multiple,
        name=name
        if name and len(columns.names) != (3 if coordinates else 1)
        else header.name or name,
        origin="lower" if coordinates else header.origin,
        doubts=doubts,
        hints=[line for line in header.hints if not (unit and line in columns.lines)],
    )


def _same_sides(a: list[Quantity], b: list[Quantity], counts: tuple[int, ...]) -> bool:
    """Some programs measure from the first pixel to the last, which is one step less."""
    return all(agree(p, q, 0.01 + 1 / n) for p, q, n in zip(a, b, counts, strict=True))


def _in_shape(
    table: Table, shape: tuple[int, int], columns: Columns
) -> list[tuple[int | None, Reals]]:
    """The maps, if the heights run on from line to line or each column is one; else none."""
    values, count = table.values, math.prod(shape)
    lines = len(table.lengths) or len(values)
    if lines == count and values.size > count and table.separator == "," and not columns.lines:
        raise FileError(
            "its commas may mark decimals or divide channels; pass decimal=',', or name the "
            "columns in a line above them."
        )
    if len(values) == count:
        return [(i, column.reshape(shape)) for i, column in enumerate(values.T)]
    if values.size != count or values.shape in (shape, shape[::-1]):
        return []
    # Lines may wrap within each row of the map, or run on regardless of the rows.
    width = max(table.lengths, default=1)
    wraps = (
        [min(width, length - start) for start in range(0, length, width)] * (count // length)
        for length in (shape[1], count)
    )
    return [(None, values.reshape(shape))] if not table.lengths or table.lengths in wraps else []


def _is_profile(values: Reals, columns: Columns) -> bool:
    rows, width = values.shape
    if width == 2 and rows > _LONGEST_NARROW_MATRIX:
        return True
    if width == 2 and rows > 2 and any(map(_ALONG_PROFILE.match, columns.names)):
        return True
    pair = values if rows == 2 else values.T
    if len(pair) != 2 or pair.shape[1] < _SHORTEST_PROFILE:
        return False
    return _advances(pair[0]) and not _step_of_labels(pair[1])


def _advances(positions: Reals) -> bool:
    """Whether they all move one way, as the positions along a profile do."""
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(positions)
    return bool((steps > 0).all() or (steps < 0).all())


def _no_map(values: Reals) -> FileError:
    rows, width = values.shape
    found = f"values in {width} of the three columns x, y and z"
    if width > 2 or rows == 1:
        found = f"{rows} row{'s' * (rows > 1)} of {width} values"
    remedy = "pass layout='matrix' if it really is that narrow"
    if 1 in values.shape:
        remedy = f"{_SHAPE} if this lists one, which needs at least two of each"
    return FileError(
        f"it has {found}, like a profile of {max(rows, width)} points; export the whole map, or "
        f"{remedy}."
    )


def _as_points(
    values: Reals, places: tuple[int, int, int], header: Header, layout: str | None
) -> tuple[Reals, Size] | None:
    """The heights and their size, if the rows are points x y z; None if they are a matrix's."""
    rows, width = values.shape
    x, y, z = (values[:, column] for column in places)
    if layout:
        return _raster(x, y, z)
    # Terraces repeat a few heights, which may lie on a raster; points do not repeat themselves.
    if (width > 3 and np.array_equal(x, y)) or 2 * len(np.unique(values[:, :3], axis=0)) < rows:
        return None
    try:
        heights, size = _raster(x, y, z)
    except FileError:
        if width == 3 and rows > _LONGEST_NARROW_MATRIX and not (header.sides or header.shape):
            raise
        return None
    if heights.size > rows and rows <= _LONGEST_NARROW_MATRIX:
        return None
    if width > 3:
        if heights.size != rows and rows <= _LONGEST_RASTER_BY_CHANCE:
            return None
        raise FileError(
            f"the first two of its {width} columns look like coordinates; pass layout='xyz' to "
            "take the third as the height, or layout='matrix'."
        )
    return heights, size


def _raster(x: Reals, y: Reals, z: Reals) -> tuple[Reals, Size]:
    """Heights in order of rising x and y, with NaN where a point is absent, and the size."""
    remedy = "or pass layout='matrix' if the columns are no coordinates"
    if (unplaced := ~(np.isfinite(x) & np.isfinite(y))).any():
        raise FileError(f"point {unplaced.argmax() + 1} has no x or no y; delete it, {remedy}.")
    if (x == x[0]).all() or (y == y[0]).all() or _advances(x) or _advances(y):
        raise FileError(
            f"its points lie on one line, a profile of {len(z)} points; export the whole map, "
            f"{remedy}."
        )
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


def _without_frame(values: Reals) -> tuple[Reals, Size | None, list[str]]:
    """Drop the coordinates or the numbering that spreadsheets and pandas put round a matrix."""
    note = "Took the evenly spaced numbers in its {} as labels; pass layout='matrix' to keep them."
    if min(values.shape) < 3:
        return values, None, []
    if np.isnan(values[0, 0]):
        dx, dy = _step_of_labels(values[0, 1:]), _step_of_labels(values[1:, 0])
        if dx and dy:
            numbered = _is_numbering(values[0, 1:]) and _is_numbering(values[1:, 0])
            inner = values[1:, 1:]
            size = None if numbered else (inner.shape[1] * dx, len(inner) * dy)
            return inner, size, [note.format("first row and first column")]
    if _is_numbering(values[0]) and _has_fractions(values[1:]):
        return values[1:], None, [note.format("first row")]
    if _is_numbering(values[:, 0]) and _has_fractions(values[:, 1:]):
        return values[:, 1:], None, [note.format("first column")]
    return values, None, []


def _step_of_labels(labels: Reals) -> float | None:
    axis = _raster_axis(labels)
    return axis[1] if axis and abs(np.diff(axis[0]).sum()) == len(labels) - 1 else None


def _is_numbering(labels: Reals) -> bool:
    return any(np.array_equal(labels, np.arange(len(labels)) + start) for start in (0, 1))


def _has_fractions(values: Reals) -> bool:
    finite = values[np.isfinite(values)]
    return bool((finite != np.round(finite)).any())
