"""Figures, axes and colour bars in one style. Nothing here touches pyplot or a display."""

import io
import math
import string
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from matplotlib.transforms import Bbox, ScaledTranslation, blended_transform_factory

from .. import _checks
from ..analysis.inputs import Region
from ..errors import InputError
from ..unit_system import Units, scale
from .notebook import show_once

PAGE_WIDTH = 7.0  # inches: both columns of a journal
LABEL_SIZE = 9
TICK_SIZE = 8
FIVE_COLOUR = "#d7191c"
SEVEN_COLOUR = "#1f5fc4"
# Okabe and Ito's colours, which colour-blind readers can tell apart.
LINE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
TIME = "time $t$ (model units)"
_MM = 25.4  # to an inch
_MARGIN, _NARROWEST, _WIDEST = 0.04, 2.0, 1000 / _MM
_MOST_LINES = 3
_LONGEST_FORMULA = 300


class Picture(Figure):
    """A figure that a notebook shows whether or not pyplot has been imported."""

    def savefig(self, fname: Any, *, width: float | None = None, **options: Any) -> None:
        """Save, by default cropped to what is drawn: a box's shape leaves uneven margins.

        A `width` in mm resizes the panels to give just that, while the type keeps its size.
        """
        options = {"bbox_inches": "tight", "pad_inches": _MARGIN, **options}
        size, layout = self.get_size_inches().copy(), self.get_layout_engine()
        # Journals refuse matplotlib's default fonts of Type 3.
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            try:
                if width is not None:
                    options["bbox_inches"] = self._resized(_checks.positive("width", width) / _MM)
                super().savefig(fname, **options)
            finally:
                self.set_size_inches(*size)
                self.set_layout_engine(layout or "none")

    def _resized(self, inches: float) -> Bbox:
        """Fill a page of this width, and return that page."""
        self.draw_without_rendering()
        # The labels may reach beyond the figure, where an automatic layout would give up.
        self.set_layout_engine("none")
        drawn = self.get_tightbbox().padded(_MARGIN)
        # Those of several panels would meet.
        least = max(0.9 * drawn.width * (len(self.axes) > 1), _NARROWEST)
        if least <= inches <= _WIDEST:
            for _ in range(30):
                self.set_size_inches(*self.get_size_inches() * inches / drawn.width)
                self.draw_without_rendering()
                drawn = self.get_tightbbox().padded(_MARGIN)
                if abs(drawn.width - inches) < _MARGIN / 2:
                    return drawn.expanded(inches / drawn.width, 1)
            least = drawn.width
        raise InputError(
            f"width is {inches * _MM:g}; this picture can be from {math.ceil(least * _MM)} to "
            f"{_WIDEST * _MM:.0f} mm wide."
        )

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=130)
        return buffer.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size in inches, which saves at 300 dots per inch."""
    figure = Picture(figsize=(width, height), dpi=300, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def map_size(region: Region) -> tuple[float, float]:
    """The width and height in inches of a map of the region, with its labels and colour bar."""
    x0, x1, y0, y1 = region
    ratio = (y1 - y0) / (x1 - x0)
    width = float(np.clip(2.9 / np.sqrt(ratio), 0.8, 5.6))
    return width + 1.4, float(np.clip(width * ratio, 0.9, 5.6)) + 0.7


def plane_axes(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """The user's 2-D axes, or those of a new figure."""
    if ax is None:
        ax = new_figure(*size).add_subplot()
        restyle(ax)
    elif _checks.instance("ax", ax, Axes).name == "3d":
        raise InputError("ax is 3-D, but this picture is flat; pass ordinary axes.")
    return ax


def space_axes(ax: Axes | None) -> Any:
    """The user's 3-D axes, or those of a new figure."""
    if ax is None:
        ax = new_figure(5.2, 3.2).add_subplot(projection="3d")
        restyle(ax)
    elif _checks.instance("ax", ax, Axes).name != "3d":
        raise InputError('ax is flat, but this picture is 3-D; make it with projection="3d".')
    return ax


def restyle(ax: Axes) -> None:
    """Give axes of our own the type sizes of a journal column."""
    ax.tick_params(labelsize=TICK_SIZE, length=3, width=0.6)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(LABEL_SIZE)
        axis.get_offset_text().set_fontsize(TICK_SIZE)
    for spine in ax.spines.values():
        spine.set_linewidth(0.6)


def labelled(name: str, units: Units | None, unit: str) -> str:
    """The label of an axis. Without `units`, a quantity that has a `unit` is in the model's."""
    return f"{name} ({unit if units else 'model units'})" if unit else name


def in_unit(name: str, units: Units | None, unit: str) -> tuple[str, float]:
    """That label, and the factor on the model's values."""
    return labelled(name, units, unit), scale(units, unit)


def letter(panels: Sequence[Axes]) -> None:
    """Put (a), (b) and so on above the left corners of several panels."""
    for name, ax in zip(string.ascii_lowercase, panels if len(panels) > 1 else (), strict=False):
        place: Any = {"xycoords": "axes fraction", "xytext": (-4, 5), "textcoords": "offset points"}
        ax.annotate(f"({name})", (0, 1), ha="right", size=LABEL_SIZE, weight="bold", **place)


class _ScaledLocator(MaxNLocator):
    """Ticks at round multiples of another unit, while the data stay in their own."""

    def __init__(self, factor: float, bins: Any) -> None:
        super().__init__(bins, steps=[1, 2, 5, 10])
        self._factor = factor

    def tick_values(self, vmin: float, vmax: float) -> Any:
        return np.divide(
            super().tick_values(vmin * self._factor, vmax * self._factor), self._factor
        )


class _ScaledFormatter(ScalarFormatter):
    """The labels of those ticks."""

    def __init__(self, factor: float) -> None:
        super().__init__(useMathText=True, useOffset=False)
        self._factor = factor

    def format_ticks(self, values: Any) -> list[str]:
        return [self(value) for value in values]

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.fix_minus(f"{x * self._factor + 0.0:.6g}")


def frame(ax: Axes, region: Region, units: Units | None) -> None:
    """Show a rectangle of the plane at its true aspect."""
    ax.set(xlim=region[:2], ylim=region[2:], aspect="equal")
    for axis, name in ((ax.xaxis, "$x$"), (ax.yaxis, "$y$")):
        axis.set_label_text(labelled(name, units, "nm"))
        if units:
            axis.set_major_locator(_ScaledLocator(scale(units, "nm"), "auto"))
            axis.set_major_formatter(_ScaledFormatter(scale(units, "nm")))


def finish(ax: Axes, title: str | None, *, pad: float | None = None) -> Figure:
    """Set the title, as plain text, and return the whole figure."""
    if title:
        size = float(ax.xaxis.label.get_fontsize())
        text = fitted(title, ax.bbox.width / ax.figure.dpi, size)
        ax.set_title(text, fontsize=size, pad=pad, parse_math=False, usetex=False)
    figure: Any = ax.figure
    show_once(figure.figure)
    return figure.figure


def plain(text: str) -> str:
    """The text without control characters, which no font draws and no SVG may hold."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in str(text))


def fitted(text: str, inches: float, size: float) -> str:
    """Plain text in at most three lines of about this width, for a picture grows round its text."""
    width = max(40, int(72 * inches / (0.55 * size)))
    lines = []
    for line in plain(text).split("\n"):
        lines += [line] if len(line) <= width else textwrap.wrap(line, width)
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 1 :] = [lines[_MOST_LINES - 1][: width - 1] + "…"]
    return "\n".join(lines)


def colour_bar(
    ax: Axes,
    colours: ScalarMappable,
    label: str,
    *,
    extend: str = "neither",
    length: float = 1.0,
    factor: float = 1.0,
) -> None:
    """A labelled colour bar beside the axes, `length` times as tall. It shows `factor` × value."""
    size = float(ax.xaxis.label.get_fontsize())
    if "$" not in label:
        label = fitted(label, length * ax.bbox.height / ax.figure.dpi, size)
    elif len(label) > _LONGEST_FORMULA or label.count("\n") >= _MOST_LINES:
        raise InputError(
            f"The label is too long, and its mathtext cannot be wrapped; give at most "
            f"{_LONGEST_FORMULA} characters in {_MOST_LINES} lines."
        )
    formatter = ScalarFormatter(useMathText=True) if factor == 1 else _ScaledFormatter(factor)
    formatter.set_powerlimits((-2, 4))
    # Its gap and width are in inches, so that they suit a box of any shape.
    to_page: Any = ax.transAxes
    beside = ax.figure.dpi_scale_trans + ScaledTranslation(1, 0, to_page)
    place = blended_transform_factory(beside, ax.transAxes)
    cax = ax.inset_axes((0.1, (1 - length) / 2, 0.11, length), transform=place)
    ticks = _ScaledLocator(factor, 6)
    bar = ax.figure.colorbar(colours, cax=cax, extend=extend, format=formatter, ticks=ticks)
    bar.set_label(label, fontsize=size)
    bar.ax.tick_params(labelsize=size - 1, length=2.5, width=0.6)
    bar.ax.yaxis.get_offset_text().set_fontsize(size - 1)
    bar.ax.yaxis.set_offset_position("left")
    bar.ax.spines["outline"].set_linewidth(0.6)
