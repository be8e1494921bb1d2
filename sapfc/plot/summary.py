"""A whole run on one page."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import _checks
from ..analysis import field, find_dislocations, inputs, track_dislocations
from ..dislocation import Dislocation
from ..grid import Grid
from ..io.run_file.reader import Run
from ..models import Bilayer
from ..state import State
from . import canvas, domains, histories, maps
from .colouring import widened

_MOST_TRACKED_FRAMES = 200
_HEADING_SIZE = 11


def overview(run: Run, *, title: str | None = None) -> Figure:
    """The first and last sheet, the last stress, the tracks, the energy and the number of cores.

    The sheet is shown by its height, or by its order parameter if the surface has not moved.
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
        _before_and_after(run, last, cores, axes[:2])
        maps.field(model, last, "pressure", ax=axes[2], title=now)
        frames = np.unique(np.linspace(0, len(run) - 1, _MOST_TRACKED_FRAMES).round().astype(int))
        paths = track_dislocations(model, (run[k] for k in frames.tolist()))
        histories.tracks(run, ax=axes[3], paths=paths, title="tracks")
        histories.energy(run, ax=axes[4])
        times = np.asarray(run.times)[frames]
        counts = sum((np.isin(times, path.times) for path in paths), np.zeros(len(times), int))
        axes[5].plot(times, counts, drawstyle="steps-post", color=canvas.LINE_COLOURS[0], lw=1.3)
        axes[5].set(xlabel=canvas.TIME, ylabel="dislocations", ylim=(0, 1.1 * max(counts.max(), 1)))
        axes[5].locator_params(axis="y", integer=True)
    return figure


def _before_and_after(run: Run, last: State, cores: list[Dislocation], axes: list[Axes]) -> None:
    """The first and last height, in the same colours; the order, if the surface has not moved."""
    first = run[0]
    ends = [(run.model_at(0), first), (run.model, last)]
    has_moved = np.ptp(last.height - first.height) > 0.01 * np.ptp(first.height)
    what = "height" if has_moved else "order_parameter"
    values = np.array([field(*end, what) for end in ends])
    limits, marks = widened(values.min(), values.max()), (find_dislocations(*ends[0]), cores)
    for ax, (model, state), marked in zip(axes, ends, marks, strict=True):
        title = f"t = {state.time:g}"
        maps.field(model, state, what, ax=ax, limits=limits, dislocations=marked, title=title)


def _panels(grid: Grid, count: int, title: str | None) -> tuple[Figure, list[Axes]]:
    """Panels with fixed gaps: automatic layout lets the labels of true-aspect maps meet."""
    width, height = canvas.map_size(inputs.as_region(grid, None))
    width, height = max(0.85 * (width - 1.4), 1.8), max(0.85 * (height - 0.7), 1.4)
    columns = 2 if count == 4 or width > 3.2 else 3
    rows, across, down = count // columns, width + 1.5, height + 0.8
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
