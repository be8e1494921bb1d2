"""The results of a parameter sweep."""

import itertools
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import _checks
from ..errors import InputError
from ..unit_system import quantity_in
from . import canvas

_RESULTS = (
    "boundary_energy (eV/nm)", "boundary_energy", "energy_per_area (meV/Å²)", "energy_per_area",
    "bubble_height (Å)", "bubble_height", "formation_energy (eV)", "formation_energy",
    "deformation_energy (eV)", "deformation_energy",
)  # fmt: skip
_MOST_LABELS = 12
_DEGREES = re.compile(r"\s*([-+]?\d*\.?\d+)\s*(?:deg|°)\s*")


def curves(
    table: Sequence[Mapping[str, Any]],
    *,
    x: str | None = None,
    y: str | None = None,
    ax: Axes | None = None,
    title: str | None = None,
) -> Figure:
    """One column of a sweep's table against another, with a curve for the other parameters' values.

    Args:
        table: the result of `sapfc.sweep`.
        x: a column; by default the first parameter that was varied.
        y: a column; by default a boundary's energy, a stack's energy per area, a bubble's height,
            the stress at failure, or else the formation or the deformation energy.
        ax: the axes to draw on; by default those of a new figure.
        title: plain text above the picture, wrapped and cut to three lines.

    Returns:
        The matplotlib figure.
    """
    if not (isinstance(table, Sequence) and table and "status" in table[0]):
        raise InputError("table must be the list of rows that sapfc.sweep returns.")
    columns = list(table[0])
    swept = columns[: columns.index("status")]
    x = _checks.choice("x", swept[0] if x is None else x, columns)
    y = _checks.choice("y", y or _main_result(table), columns)
    along = x if x in swept else swept[0]
    x = "angle (°)" if x.endswith(".angle") and "angle (°)" in columns else x
    groups: dict[str, list[Mapping[str, Any]]] = {}
    for row in (row for row in table if row[y] is not None):
        label = ", ".join(_described(name, row) for name in swept if name != along)
        groups.setdefault(label, []).append(row)

    places, unit = _positions([row[x] for row in table if row[y] is not None])
    ax = canvas.plane_axes(ax, (3.6, 2.6))
    styles = zip(itertools.cycle(canvas.LINE_COLOURS), itertools.cycle("os^vD"))
    for (label, rows), (colour, marker) in zip(groups.items(), styles, strict=False):
        points = [(places[str(row[x])], row[y]) for row in rows]
        points = points if isinstance(points[0][0], str) else sorted(points)
        ax.plot(
            *zip(*points, strict=True), color=colour, marker=marker, ms=3.5, lw=1.2, label=label
        )
    ax.set(xlabel=_plain(x) + f" ({unit})" * bool(unit), ylabel=_plain(y))
    if 1 < len(groups) <= _MOST_LABELS:
        ax.legend(frameon=False, fontsize=canvas.TICK_SIZE)
    return canvas.finish(ax, title)


def _positions(values: list[Any]) -> tuple[dict[str, Any], str]:
    """Where each value lies on the axis, by its text; and the axis's unit."""
    if all(isinstance(value, numbers.Real) for value in values):
        return {str(value): value for value in values}, ""
    in_degrees = {str(x): match[1] for x in values if (match := _DEGREES.fullmatch(str(x)))}
    if len(in_degrees) == len(set(map(str, values))):
        return {text: float(number) for text, number in in_degrees.items()}, "°"
    found = {value: each for value in values if (each := quantity_in(value))}
    if len(found) == len(set(map(str, values))):
        unit = found[values[0]].unit
        return {value: each.to(unit) for value, each in found.items()}, unit
    return {str(value): _plain(str(value))[:20] for value in values}, ""


def _described(name: str, row: Mapping[str, Any]) -> str:
    value = row[name]
    if name == "model.height_mobility":
        if not value:
            return "held flat" if "angle (°)" in row else "fixed surface"
        return "free to buckle" + f", mobility {value:g}" * (value != 1)
    return _plain(f"{name.rpartition('.')[2]} = {value}")[:40]


def _plain(name: str) -> str:
    return canvas.plain(name).replace("_", " ").replace("$", r"\$")


def _main_result(table: Sequence[Mapping[str, Any]]) -> str:
    if "failure_x" not in table[0]:
        return next(name for name in _RESULTS if name in table[0])
    pull = max(("stress_xx", "stress_yy"), key=lambda x: max(abs(row[x] or 0) for row in table))
    return f"{pull} (N/m)" if f"{pull} (N/m)" in table[0] else pull
