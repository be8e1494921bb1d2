"""Fields seen from above, with the dislocations on them."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from .. import analysis
from ..analysis import inputs
from ..analysis.dislocations import known_cores
from ..analysis.inputs import Region
from ..analysis.maxima import Ripple
from ..analysis.spline import Spline
from ..dislocation import Dislocation, as_dislocations
from ..errors import InputError
from ..grid import Grid
from ..lattice import LATTICE_SPACING
from ..models import Model, coverage_of
from ..state import State
from . import canvas
from .colouring import colouring

_PIXELS = 900


def sheet(
    model: Model,
    state: State,
    *,
    ax: Axes | None = None,
    dislocations: bool | Iterable[Dislocation] = True,
    region: Region | None = None,
    limits: tuple[float, float] | None = None,
    title: str | None = None,
) -> Figure:
    """The height from above, with a ⊥ on each core: its bar along b, its stem to the five.

    Args:
        model: any model, in one process.
        state: a state of that model.
        ax: the axes to draw on; by default those of a new figure.
        dislocations: True to find and mark the cores, False for none, or the list to mark.
        region: the rectangle (x0, x1, y0, y1) to show, in the model's lengths, which may reach over
            the edge of the box. By default the box.
        limits: the heights (low, high) at the ends of the colour bar, in the model's lengths.
        title: plain text above the picture, wrapped and cut to three lines.

    Returns:
        The matplotlib figure.

    Examples:
        >>> model = sapfc.SAPFC(sapfc.Grid.from_cells(12, 7), sapfc.Material.triangular())
        >>> state = model.crystal(dislocations=sapfc.defects.dipole(model.grid, separation=(0, 44)))
        >>> sapfc.plot.sheet(model, state).savefig("sheet.png", dpi=50)
    """
    return field(
        model,
        state,
        "height",
        ax=ax,
        dislocations=dislocations,
        region=region,
        limits=limits,
        title=title,
    )


def field(
    model: Model,
    state: State,
    what: str | ArrayLike,
    *,
    ax: Axes | None = None,
    dislocations: bool | Iterable[Dislocation] = False,
    region: Region | None = None,
    limits: tuple[float, float] | None = None,
    cmap: Any = None,
    label: str | None = None,
    title: str | None = None,
) -> Figure:
    """A map of a field, seen from above.

    Args:
        model: any model, in one process.
        state: a state of that model.
        what: a name that `analysis.field` takes, or an array [y, x] on the model's grid.
        ax: the axes to draw on; by default those of a new figure.
        dislocations: True to find and mark the cores, False for none, or the list to mark.
        region: the rectangle (x0, x1, y0, y1) to show, in the model's lengths, which may reach over
            the edge of the box. By default the box.
        limits: the values (low, high) at the ends of the colour bar, in the field's own unit.
        cmap: a matplotlib colour map or its name; by default one that suits the field.
        label: the colour bar's label, which may hold $mathtext$.
        title: plain text above the picture, wrapped and cut to three lines.

    Returns:
        The matplotlib figure.

    Examples:
        >>> model = sapfc.SAPFC(sapfc.Grid.from_cells(12, 7), sapfc.Material.triangular())
        >>> state = model.crystal(dislocations=sapfc.defects.dipole(model.grid, separation=(0, 44)))
        >>> figure = sapfc.plot.field(model, state, "pressure", dislocations=True)
    """
    state, grid = inputs.whole(model, state, any_model=True), model.grid
    window = inputs.as_region(grid, region)
    paint = colouring(model, state, what, label=label, cmap=cmap, limits=limits)
    cores = cores_to_mark(model, state, dislocations)
    ax = canvas.plane_axes(ax, canvas.map_size(window))

    x0, x1, y0, y1 = window
    x, y = pixels(x0, x1, grid.dx), pixels(y0, y1, grid.dy)
    image = ax.imshow(
        np.ma.masked_where(is_hole(model, x, y), sample(model, state, what, paint.values, x, y)),
        origin="lower",
        extent=window,
        cmap=paint.colours.cmap,
    )
    image.set_norm(paint.colours.norm)
    canvas.colour_bar(ax, image, paint.label, extend=paint.extend, factor=paint.factor)
    mark_cores(ax, grid, cores, window)
    canvas.frame(ax, window, model.units)
    return canvas.finish(ax, title)


def sample(
    model: Model, state: State, what: Any, values: np.ndarray, x: np.ndarray, y: np.ndarray
) -> np.ndarray:
    """A field at every x of every y, smooth where it may be and exact where it jumps."""
    grid = model.grid
    if isinstance(what, str) and what == "density" and state.amplitudes is not None:
        # The amplitudes' grid is too coarse for the atoms.
        mean = Spline(grid, analysis.field(model, state, "mean_density"))
        return Ripple(model, state).on(x, y) + mean.on(x, y)
    if isinstance(what, str) and not what.startswith("displacement"):
        return Spline(grid, values).on(x, y)
    rows, columns = np.rint(y / grid.dy).astype(int), np.rint(x / grid.dx).astype(int)
    return values[np.ix_(rows % grid.ny, columns % grid.nx)]


def is_hole(model: Model, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """At every x of every y, whether there is no sheet."""
    if not np.ndim(coverage := coverage_of(model)):
        return np.zeros((len(y), len(x)), bool)
    return Spline(model.grid, coverage).on(x, y) < 0.5


def cores_to_mark(model: Model, state: State, dislocations: Any) -> list[Dislocation]:
    """None, those found or those given."""
    if isinstance(dislocations, bool | np.bool_):
        return known_cores(model, state) if dislocations else []
    if dislocations is None:
        raise InputError("dislocations is None; give True, False or a list of Dislocation objects.")
    return as_dislocations("dislocations", dislocations)


def mark_cores(ax: Axes, grid: Grid, cores: list[Dislocation], window: Region) -> None:
    """Draw a ⊥ on every image of a core that falls in the window."""
    x0, x1, y0, y1 = window
    places: dict[tuple[float, float], list[tuple[float, float]]] = {}
    for core in cores:
        for x in np.arange(x0 + (core.x - x0) % grid.lx, x1, grid.lx):
            for y in np.arange(y0 + (core.y - y0) % grid.ly, y1, grid.ly):
                places.setdefault(core.burgers, []).append((float(x), float(y)))
    count = sum(map(len, places.values()))
    # About 2.5 lattice spacings on paper, so the same in every frame; smaller only in a crowd.
    size = float(np.clip(500 * LATTICE_SPACING / math.sqrt((x1 - x0) * (y1 - y0)), 6, 10))
    size = max(2.0, min(size, 80 / math.sqrt(count + 1)))
    for burgers, points in places.items():
        ax.plot(
            *np.transpose(points),
            linestyle="none",
            marker=core_symbol(burgers),
            markersize=size,
            markeredgewidth=size / 9,
            color="black",
            markerfacecolor="none",
            path_effects=[
                withStroke(linewidth=size / 4.5, foreground="white", capstyle="projecting")
            ],
        )


def core_symbol(burgers: tuple[float, float]) -> Path:
    """A ⊥ whose stem is the extra half row, to the left of b."""
    turn = np.exp(1j * math.atan2(burgers[1], burgers[0]))
    points = turn * np.array([-1, 1, 0, 1.5j])
    # A marker is scaled to its largest coordinate, so a bare point there fixes the size.
    vertices = np.column_stack([np.r_[points.real, 1.5], np.r_[points.imag, 1.5]])
    return Path(vertices, [Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.MOVETO])


def pixels(start: float, stop: float, spacing: float) -> np.ndarray:
    """The centres of an image's pixels along one axis."""
    count = int(np.clip((stop - start) / spacing, _PIXELS, 3 * _PIXELS))
    return start + (np.arange(count) + 0.5) * (stop - start) / count
