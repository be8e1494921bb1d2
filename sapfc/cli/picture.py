"""The picture at the end of a run: the sheet as it began and as it ended."""

import math
import textwrap
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from .. import plot
from ..dislocation import Dislocation
from ..grid import Grid
from ..io import load
from ..io.reduction import Reduction
from ..io.run_file.stored import RunFile
from ..material import Material
from ..models import SAPFC
from ..models.parameters import units_of
from ..plot import canvas
from ..plot.colouring import widened
from ..plot.summary import has_moved

_MOST_POINTS = 512
_SIGNATURE = "sapfc run"


def may_replace(path: Path) -> bool:
    """Whether `path` is free, or holds an earlier picture of ours."""
    if not path.exists():
        return True
    with open(path, "rb") as file:
        return f"Software\0{_SIGNATURE}".encode() in file.read(1024)


def draw(run: RunFile, cores: dict[int, list[Dislocation]], path: Path) -> None:
    """Draw the frames that `cores` has. A large single sheet is thinned as it is read."""
    if run.parameters["model"] == "bilayer":
        return save(plot.overview(load(run.location)), path)
    grid = run.grid
    strides = math.ceil(grid.ny / _MOST_POINTS), math.ceil(grid.nx / _MOST_POINTS)
    heights = [run.thinned_height(number, *strides) for number in cores]
    # Two heights say nothing of a surface that has stood still.
    is_still = len(cores) > 1 and not has_moved(*heights)
    is_whole = strides == (1, 1) and not Reduction.of(run.solver)
    if is_still and is_whole:
        return save(plot.overview(load(run.location)), path)
    ny, nx = heights[0].shape
    # Only heights and given cores are drawn, so any model on the thinned grid will do.
    model = SAPFC(
        Grid(nx=nx, ny=ny, lx=grid.lx, ly=grid.ly),
        Material.triangular(),
        units=units_of(run.parameters),
        threads=1,
    )
    limits = widened(float(np.min(heights)), float(np.max(heights)))
    width, height = canvas.map_size((0, grid.lx, 0, grid.ly))
    width = max(width * len(cores), 4.0)
    # Ten characters of the heading take about an inch.
    heading = textwrap.wrap(canvas.plain(run.title), int(10 * width), max_lines=3)
    figure = canvas.new_figure(width, height + 0.2 + 0.2 * len(heading))
    axes = figure.subplots(1, len(cores), squeeze=False)[0]
    for ax, values, (number, found) in zip(axes, heights, cores.items(), strict=True):
        canvas.restyle(ax)
        state = model.state(amplitudes=np.zeros((3, ny, nx)), height=values)
        title = f"t = {run.times[number]:g}" if len(run.planned) > 1 else None
        plot.sheet(model, state, ax=ax, dislocations=found, limits=limits, title=title)
    canvas.letter(axes.tolist())
    if heading:
        figure.suptitle("\n".join(heading), fontsize=11, parse_math=False, usetex=False)
    save(figure, path)


def save(figure: Figure, path: Path) -> None:
    """Write a picture that a later command may replace."""
    figure.savefig(path, dpi=170, metadata={"Software": _SIGNATURE})
