"""The domains between two layers."""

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

# The worst stacking is red, the domains are blue, and the walls are pale.
_COLOURS = ("#d55e00", "#56b4e9", "#0072b2", "#f4efe2")
_ANTIPARALLEL = ("#56b4e9", "#0072b2", "#d55e00", "#f4efe2")


def stacking(
    model: Model,
    state: State,
    *,
    interface: int = 0,
    ax: Axes | None = None,
    dislocations: bool | Iterable[Dislocation] = True,
    region: Region | None = None,
    title: str | None = None,
) -> Figure:
    """The stackings of two layers and the walls between them, as `analysis.stacking` has it.

    Args:
        model: a `Stack` or a `Bilayer`, in one process.
        state: a state of that model.
        interface: that between the layer of this index and the one over it.
        ax: the axes to draw on; by default those of a new figure.
        dislocations: True to find and mark the cores of all layers, False for none, or the list.
        region: the rectangle (x0, x1, y0, y1) to show, in the model's lengths, which may reach over
            the edge of the box. By default the box.
        title: plain text above the picture, wrapped and cut to three lines.

    Returns:
        The matplotlib figure.
    """
    pair, grid = registry.Pair(model, state, interface), model.grid
    window = x0, x1, y0, y1 = inputs.as_region(grid, region)
    cores = maps.cores_to_mark(model, state, dislocations)
    x, y = maps.pixels(x0, x1, grid.dx), maps.pixels(y0, y1, grid.dy)
    z = np.array([Spline(grid, each).on(x, y) for each in pair.phase_factors()])
    ax = canvas.plane_axes(ax, canvas.map_size(window))
    colours = _ANTIPARALLEL if pair.interface.antiparallel else _COLOURS
    ax.imshow(to_rgba_array(colours)[pair.kinds(z)], origin="lower", extent=window)
    keys = zip(colours, pair.names, strict=True)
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
