"""The domains of a bilayer."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..analysis import inputs, registry
from ..analysis.inputs import Region
from ..analysis.spline import Spline
from ..dislocation import Dislocation
from ..models import Model
from ..state import State
from . import canvas, maps

_COLOURS = ("#d55e00", "#56b4e9", "#0072b2", "#f4efe2")


def stacking(
    model: Model,
    state: State,
    *,
    ax: Axes | None = None,
    dislocations: bool | Iterable[Dislocation] = True,
    region: Region | None = None,
    title: str | None = None,
) -> Figure:
    """A bilayer's AA, AB and BA stacking and the walls between them, as `analysis.stacking` has it.

    Args:
        model: a `Bilayer`, in one process.
        state: a state of that model.
        ax: the axes to draw on; by default those of a new figure.
        dislocations: True to find and mark the cores of both layers, False for none, or the list.
        region: the rectangle (x0, x1, y0, y1) to show, in the model's lengths, which may reach over
            the edge of the box. By default the box.
        title: plain text above the picture, wrapped and cut to three lines.

    Returns:
        The matplotlib figure.
    """
    (model, state), grid = registry.whole_pair(model, state), model.grid
    window = x0, x1, y0, y1 = inputs.as_region(grid, region)
    cores = maps.cores_to_mark(model, state, dislocations)
    x, y = maps.pixels(x0, x1, grid.dx), maps.pixels(y0, y1, grid.dy)
    z = np.array([Spline(grid, each).on(x, y) for each in registry.phase_factors(model, state)])
    ax = canvas.plane_axes(ax, canvas.map_size(window))
    image = to_rgba_array(_COLOURS)[registry.kinds(model.interface, z)]
    ax.imshow(image, origin="lower", extent=window)
    keys = zip(_COLOURS, registry.KINDS, strict=True)
    ax.legend(
        handles=[Patch(fc=colour, ec="0.3", lw=0.4, label=name) for colour, name in keys],
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        frameon=False,
        fontsize=canvas.TICK_SIZE,
        handlelength=1,
    )
    maps.mark_cores(ax, grid, cores, window)
    canvas.frame(ax, window, model.units)
    return canvas.finish(ax, title)
