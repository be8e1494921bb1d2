"""A whole run on one page."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .. import _checks
from .._checks import Reals
from ..analysis import field, find_dislocations, order_parameter, track_dislocations
from ..dislocation import Dislocation
from ..grid import Grid
from ..io.run_file.reader import Run
from ..loads import Indenter
from ..models import Bilayer
from ..state import State
from . import canvas, domains, histories, maps
from .colouring import widened

_MOST_TRACKED_FRAMES = 200
_HEADING_SIZE = 11


def overview(run: Run, *, title: str | None = None) -> Figure:
    """The first and last sheet, the last stress, the tracks, the energy and the number of cores.

    The sheet is shown by its height, or by its order parameter if the surface has not moved.
    Without cores, the stress or an indenter's force and the relief take their two panels.
    A run of one frame, such as a relaxation, shows its height, stress, order and curvature. A
    bilayer shows its last stacking, mid-plane and gap, and its local twist or its energy in time.

    Args:
        run: a stored run, from `sapfc.load`.
        title: plain text above the page, wrapped and cut to three lines; by default the run's.

    Returns:
        The matplotlib figure.
    """
    _checks.instance("run", run, Run)
    model, last = run.model, run[-1]
    count = 4 if len(run) == 1 or isinstance(model, Bilayer) else 6
    figure, axes = _panels(model.grid, count, run.title if title is None else title)
    cores, now = find_dislocations(model, last), f"t = {last.time:g}"
    if isinstance(model, Bilayer):
        domains.stacking(model, last, ax=axes[0], dislocations=cores)
        maps.field(model, last, "height", ax=axes[1])
        maps.field(model, last, "gap", ax=axes[2])
        if len(run) == 1:
            maps.field(model, last, "twist", ax=axes[3])
        else:
            histories.energy(run, ax=axes[3])
    elif len(run) == 1:
        maps.sheet(model, last, ax=axes[0], dislocations=cores, title=f"dislocations: {len(cores)}")
        for ax, name in zip(
            axes[1:], ("pressure", "order_parameter", "gaussian_curvature"), strict=True
        ):
            maps.field(model, last, name, ax=ax)
    else:
        first = run[0]
        moved = has_moved(first.height, last.height)
        _before_and_after(run, first, last, moved, cores, axes[:2])
        maps.field(model, last, "pressure", ax=axes[2], title=now)
        frames = np.unique(np.linspace(0, len(run) - 1, _MOST_TRACKED_FRAMES).round().astype(int))
        paths = track_dislocations(model, (run[k] for k in frames.tolist()))
        histories.energy(run, ax=axes[4])
        if paths:
            histories.tracks(run, ax=axes[3], paths=paths, title="tracks")
            counts = sum(np.isin(run.times[frames], path.times) for path in paths)
            _against_time(
                axes[5], run.times[frames], counts, "dislocations", drawstyle="steps-post"
            )
            axes[5].set_ylim(0, 1.1 * np.max(counts))
            axes[5].locator_params(axis="y", integer=True)
        else:
            _response(run, frames, moved, axes[3], axes[5])
    return figure


def _response(run: Run, frames: NDArray[np.int_], moved: bool, loading: Axes, shape: Axes) -> None:
    """What a sheet without cores did: its stress or its load's force, and its relief or order."""
    units, states = run.model.units, (run[k] for k in frames.tolist())
    if histories.is_strained(run):
        histories.stress_strain(run, ax=loading)
    elif any(isinstance(load, Indenter) for load in run.model.loads) and histories.has_forces(run):
        histories.force_depth(run, ax=loading)
    else:
        label, factor = canvas.in_unit("mean tension", units, "N/m")
        tension = np.trace(run.mean_stress, axis1=1, axis2=2) / 2
        _against_time(loading, run.times, factor * tension, label)
    if moved:
        label, factor = canvas.in_unit("range of the height", units, "Å")
        values = [factor * np.ptp(state.height) for state in states]
    else:
        label, models = "mean order parameter", map(run.model_at, frames.tolist())
        values = [order_parameter(*each).mean() for each in zip(models, states, strict=True)]
    _against_time(shape, run.times[frames], values, label)


def _against_time(ax: Axes, times: Any, values: Any, label: str, **style: Any) -> None:
    ax.plot(times, values, color=canvas.LINE_COLOURS[0], lw=1.3, **style)
    ax.set(xlabel=canvas.TIME, ylabel=label)
    ax.ticklabel_format(useMathText=True, scilimits=(-3, 5))


def has_moved(before: Reals, after: Reals) -> bool:
    """Whether two heights differ in more than their level."""
    return bool(np.ptp(after - before) > 0.01 * np.ptp(before))


def _before_and_after(
    run: Run, first: State, last: State, moved: bool, cores: list[Dislocation], axes: list[Axes]
) -> None:
    """The first and last height, in the same colours; the order, if the surface has not moved."""
    ends = [(run.model_at(0), first), (run.model, last)]
    what = "height" if moved else "order_parameter"
    values = np.array([field(*end, what) for end in ends])
    limits, marks = widened(values.min(), values.max()), (find_dislocations(*ends[0]), cores)
    for ax, (model, state), marked in zip(axes, ends, marks, strict=True):
        title = f"t = {state.time:g}"
        maps.field(model, state, what, ax=ax, limits=limits, dislocations=marked, title=title)


def _panels(grid: Grid, count: int, title: str | None) -> tuple[Figure, list[Axes]]:
    """Panels with fixed gaps: automatic layout lets the labels of true-aspect maps meet."""
    width, columns = canvas.PAGE_WIDTH / 2 - 1.5, 2
    height = float(np.clip(width * grid.ly / grid.lx, 1.3, 2.1))
    rows, across, down = count // columns, width + 1.5, height + 0.75
    heading = canvas.fitted(title or "", columns * across - 0.5, _HEADING_SIZE)
    figure = canvas.new_figure(columns * across, rows * down + 0.3 + 0.2 * heading.count("\n"))
    if heading:
        figure.suptitle(heading, y=0.995, fontsize=_HEADING_SIZE, parse_math=False, usetex=False)
    figure.set_layout_engine("none")
    axes = []
    for row, column in np.ndindex(rows, columns):
        left, bottom = column * across + 0.55, (rows - 1 - row) * down + 0.5
        x, y, w, h = np.ravel(
            np.array([(left, bottom), (width, height)]) / figure.get_size_inches()
        )
        axes.append(figure.add_axes((x, y, w, h)))
        canvas.restyle(axes[-1])
    canvas.letter(axes)
    return figure, axes
