"""The sheet in three dimensions."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d import proj3d
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from numpy.typing import ArrayLike

from .. import _checks, _plausible
from .._checks import Reals
from ..analysis import field, inputs
from ..analysis.inputs import Region
from ..analysis.spline import Spline
from ..dislocation import Dislocation
from ..lattice import LATTICE_SPACING
from ..models import Model
from ..state import State
from ..unit_system import Units, scale
from . import canvas
from .colouring import colouring
from .maps import cores_to_mark, is_hole, sample

_FACETS = 200**2
_BAR = "scale bar"
VIEW = (32.0, -62.0)


def surface(
    model: Model,
    state: State,
    what: str | ArrayLike = "height",
    *,
    ax: Axes | None = None,
    dislocations: bool | Iterable[Dislocation] = False,
    exaggeration: float | None = None,
    view: tuple[float, float] = VIEW,
    region: Region | None = None,
    limits: tuple[float, float] | None = None,
    cmap: Any = None,
    label: str | None = None,
    title: str | None = None,
) -> Figure:
    """The lit sheet in perspective, coloured by a field.

    Args:
        model: any model, in one process.
        state: a state of that model.
        what: one of `analysis.FIELD_NAMES`, or an array [y, x] on the model's grid.
        ax: axes made with ``projection="3d"``; by default those of a new figure.
        dislocations: True to find and mark the cores, False for none, or the list to mark.
        exaggeration: the factor on heights, which the picture states. By default a round one that
            makes a shallow relief visible.
        view: the elevation and azimuth of the eye, in degrees.
        region: the rectangle (x0, x1, y0, y1) to show, in the model's lengths, which may reach over
            the edge of the box. By default the box.
        limits: the values (low, high) at the ends of the colour bar, in the field's own unit.
        cmap: a matplotlib colour map or its name; by default one that suits the field.
        label: the colour bar's label, which may hold $mathtext$.
        title: plain text above the picture, wrapped and cut to three lines.

    Returns:
        The matplotlib figure.
    """
    state, grid = inputs.whole(model, state, any_model=True), model.grid
    window = x0, x1, y0, y1 = inputs.as_region(grid, region)
    paint = colouring(model, state, what, label=label, cmap=cmap, limits=limits)
    cores = cores_to_mark(model, state, dislocations)
    columns = int(np.clip(np.sqrt(_FACETS * (x1 - x0) / (y1 - y0)), 8, 1000))
    x, y = np.linspace(x0, x1, columns + 1), np.linspace(y0, y1, _FACETS // columns + 1)
    relief = Spline(grid, field(model, state, "height"))
    height = relief.on(x, y)
    factor = height_factor(exaggeration, float(np.ptp(height)), window)
    ax = stage(ax, window, height, factor, view, model.units)

    nodes = np.stack([*np.meshgrid(x, y), height], axis=-1)
    facets = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], axis=2)
    facets = facets.reshape(-1, 4, 3)
    centres = (x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2
    values, is_sheet = sample(model, state, what, paint.values, *centres), ~is_hole(model, *centres)
    colours = lit(paint.colours.to_rgba(values.ravel()), facets, factor)
    # A dark rim sets a pale sheet off from the page.
    rim = np.ones((len(y) - 1, len(x) - 1), bool)
    rim[1:-1, 1:-1] = False
    colours[rim.ravel(), :3] *= 0.6
    facets, colours = facets[is_sheet.ravel()], colours[is_sheet.ravel()]
    # Edges in the facet's own colour close the hairline gaps between facets.
    ax.add_collection3d(
        Poly3DCollection(
            facets,
            facecolors=colours,
            edgecolors=colours,
            linewidths=0.25,
            antialiased=False,
            rasterized=True,
        ),
    )
    if cores:
        cx = x0 + (np.array([core.x for core in cores]) - x0) % grid.lx
        cy = y0 + (np.array([core.y for core in cores]) - y0) % grid.ly
        spots = np.array([cx, cy, relief.at(cx, cy)])[:, (cx < x1) & (cy < y1)]
        ax.plot(
            *spots, "o", color="black", markeredgecolor="white", markersize=3, mew=0.5, zorder=3
        )
    canvas.colour_bar(
        ax, paint.colours, paint.label, extend=paint.extend, length=0.7, factor=paint.factor
    )
    return canvas.finish(ax, title)


def height_factor(exaggeration: float | None, relief: float, window: Region) -> float:
    """The user's factor, or the largest round one that keeps the relief under 12% of the side."""
    if exaggeration is not None:
        return _checks.positive("exaggeration", exaggeration)
    side = max(window[1] - window[0], window[3] - window[2])
    fitting = [f for f in (2, 4, 10, 20, 50) if 1e-4 * side < f * relief <= 0.12 * side]
    return float(max(fitting, default=1))


def stage(
    ax: Axes | None, window: Region, height: Reals, factor: float, view: Any, units: Units | None
) -> Any:
    """3-D axes with true proportions but for the stated factor on heights, and no clutter."""
    elevation, azimuth = _plausible.view(_checks.array("view", view, (2,)))
    space = canvas.space_axes(ax)
    space.view_init(elevation, azimuth)
    space.set_proj_type("persp", focal_length=1.5)
    space.computed_zorder = False
    space.set_axis_off()
    ratio = aim(space, window, height, factor, units)
    if ax is None:
        space.figure.set_size_inches(5.2, float(np.clip(4.3 * ratio, 1.5, 5)) + 0.3)
    x0, x1, y0, y1 = window
    width, depth = scale(units, "nm") * np.array([x1 - x0, y1 - y0])
    note = (
        f"{width:.4g} × {depth:.4g} {'nm' if units else 'model units'}"
        + f", heights × {factor:g}" * (factor != 1)
    )
    style = {"fontsize": canvas.TICK_SIZE, "color": "0.25", "verticalalignment": "top"}
    space.text2D(0, 0, note, transform=space.transAxes, **style)
    return space


def lit(colours: Reals, facets: Reals, factor: float) -> Reals:
    """Facet colours shaded by a lamp to the upper left; a level facet keeps its own."""
    stretched = facets * (1, 1, factor)
    normals = np.cross(
        stretched[:, 2] - stretched[:, 0], stretched[:, 3 % facets.shape[1]] - stretched[:, 1]
    )
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    lamp = LightSource(azdeg=250, altdeg=45).direction
    gain = (normals @ lamp - lamp[2])[:, None]
    result = np.array(colours)
    result[:, :3] += 0.6 * gain * np.where(gain > 0, 1 - result[:, :3], result[:, :3])
    return np.clip(result, 0, 1)


def aim(space: Any, window: Region, height: Reals, factor: float, units: Units | None) -> float:
    """Fill the axes with the window and the range of heights; return the view's aspect ratio."""
    x0, x1, y0, y1 = window
    middle = (height.max() + height.min()) / 2
    half = max(float(np.ptp(height)), 0.02 * max(x1 - x0, y1 - y0) / factor) / 2
    heights = middle - half, middle + half
    space.set(xlim=(x0, x1), ylim=(y0, y1), zlim=heights)
    space.set_box_aspect((x1 - x0, y1 - y0, 2 * half * factor))

    corners = np.array(np.meshgrid((x0, x1), (y0, y1), heights)).reshape(3, -1)
    bar = _scale_bar(space, window, heights[0], units)
    u, v, _ = proj3d.proj_transform(*np.hstack([corners, bar]), space.get_proj())
    wide, tall = float(np.ptp(u)), float(np.ptp(v))
    space.viewLim.intervalx = u.min() - 0.01 * wide, u.max() + 0.01 * wide
    space.viewLim.intervaly = v.min() - 0.01 * tall, v.max() + 0.01 * tall
    # 3-D axes make themselves square, to suit a cube, which would leave a sheet half of the room.
    space.apply_aspect = functools.partial(_fit, space, tall / wide)
    return tall / wide


def _scale_bar(space: Any, window: Region, floor: float, units: Units | None) -> Reals:
    """Draw a bar of a round length along the near edge in x, and return its ends as columns."""
    for old in [each for each in (*space.lines, *space.texts) if each.get_gid() == _BAR]:
        old.remove()
    x0, x1, y0, y1 = window
    unit, name = (scale(units, "nm"), "nm") if units else (1 / LATTICE_SPACING, "$a$")
    most = 0.35 * (x1 - x0) * unit
    rounds = 10 ** np.floor(np.log10(most)) * np.array([0.5, 1, 2, 5])
    length, gap = rounds[rounds <= most].max(), 0.03 * max(x1 - x0, y1 - y0)
    x = (x0 + x1 + np.array([-1, 1]) * length / unit) / 2
    y, gap = (y0, -gap) if np.sin(np.radians(space.azim)) <= 0 else (y1, gap)
    ends = np.array([x, [y + gap] * 2, [floor] * 2])
    style = {"color": "0.1", "gid": _BAR, "clip_on": False, "in_layout": False, "zorder": 4}
    space.plot(*ends, lw=2, solid_capstyle="butt", **style)
    text = {"size": canvas.TICK_SIZE, "ha": "center", "va": "top"}
    space.text(x.mean(), y + 2.5 * gap, floor, f"{length:g} {name}", **text, **style)
    return ends


def _fit(space: Any, ratio: float, position: Any = None) -> None:
    room = space.get_position(original=True) if position is None else position
    shape = space.figure.bbox.height / space.figure.bbox.width
    fitted = room.frozen().shrunk_to_aspect(ratio, room, shape)
    in_layout = space.get_in_layout()
    space.set_position(fitted.anchored("C", room), which="active")
    space.set_in_layout(in_layout)
