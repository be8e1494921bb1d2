"""A whole run on one page."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .. import _checks
from .._checks import Reals
from ..analysis import field, order_parameter, track_dislocations
from ..analysis.dislocations import known_cores
from ..dislocation import Dislocation
from ..grid import Grid
from ..io.history_table import indenters_of
from ..io.reduction import Reduction
from ..io.run_file.reader import Run
from ..io.run_file.stored import RunFile
from ..material import Material
from ..models import SAPFC, Model, features
from ..models.parameters import units_of
from ..presets import name_of
from ..state import State
from . import canvas, domains, histories, maps
from .colouring import widened

_MOST_TRACKED_FRAMES = 200
_MOST_POINTS = 512  # along a side, in the picture at the end of a run
_HEADING_SIZE = 11


def overview(run: Run, *, title: str | None = None) -> Figure:
    """The first and last sheet, the last stress, the tracks, the energy and the number of cores.

    The sheet is shown by its height, or by its order parameter if the surface has not moved.
    Without cores, the stress or an indenter's force and the relief take their two panels.
    A run of one frame, such as a relaxation, shows its height, stress, order and curvature. A
    stack shows its last stacking, mid-plane and gap, and its local twist or its energy in time.
    An elastic sheet shows its last height and stress, graphene's pseudo-magnetic field, and its
    loading curve.
    A run that ends in failure shows its loading curve, and a ring round the place.
    Your own model shows its height, its first two fields and its energy.

    Args:
        run: a stored run, from `sapfc.load`.
        title: plain text above the page, wrapped and cut to three lines; by default the run's.

    Returns:
        The matplotlib figure.
    """
    _checks.instance("run", run, Run)
    model, last = run.model, run[-1]
    has = features(model)
    count = 6 if len(run) > 1 and has.layers == 1 and has.follows_material else 4
    figure, axes = _panels(model.grid, count, run.title if title is None else title)
    cores, now = known_cores(model, last), f"t = {last.time:g}"
    if has.layers > 1:
        domains.stacking(model, last, ax=axes[0], dislocations=cores)
        maps.field(model, last, "height", ax=axes[1])
        if has.layers > 2:
            domains.stacking(model, last, interface=1, ax=axes[2], title="layers 1 and 2")
        else:
            maps.field(model, last, "gap", ax=axes[2])
        if len(run) == 1:
            maps.field(model, last, "twist", ax=axes[3])
        else:
            histories.energy(run, ax=axes[3])
    elif has.has_displacement:
        is_graphene = (name_of(model.units) or "").startswith("graphene")
        names = ["height", "von_mises", "pseudo_magnetic_field" if is_graphene else "pressure"]
        for ax, name in zip(
            axes, [*names, "mean_curvature"][: 3 if len(run) > 1 else 4], strict=False
        ):
            maps.field(model, last, name, ax=ax)
        if len(run) > 1:
            curve = histories.force_depth if indenters_of(run) else histories.energy
            (histories.stress_strain if histories.is_strained(run) else curve)(run, ax=axes[3])
    elif not has.follows_material:
        names = ["order_parameter" if name == "amplitudes" else name for name in model.fields()]
        for ax, name in zip(axes[:3], ["height", *names, "mean_curvature"], strict=False):
            maps.field(model, last, name, ax=ax, dislocations=cores)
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
        ends = [(run.model_at(0), first, known_cores(run.model_at(0), first)), (model, last, cores)]
        _side_by_side(ends, "height" if moved else "order_parameter", axes)
        maps.field(model, last, "pressure", ax=axes[2], title=now)
        frames = np.unique(np.linspace(0, len(run) - 1, _MOST_TRACKED_FRAMES).round().astype(int))
        paths = track_dislocations(model, (run[k] for k in frames.tolist()))
        histories.energy(run, ax=axes[4])
        if paths and not run.failure_site:
            histories.tracks(run, ax=axes[3], paths=paths, title="tracks")
            counts = sum(np.isin(run.times[frames], path.times) for path in paths)
            _against_time(
                axes[5], run.times[frames], counts, "dislocations", drawstyle="steps-post"
            )
            axes[5].set_ylim(0, 1.1 * np.max(counts))
            axes[5].locator_params(axis="y", integer=True)
        else:
            _response(run, frames, moved, axes[3], axes[5])
    if run.failure_site:
        for ax in (each for each in axes[1:3] if each.images):
            ax.scatter(*run.failure_site, s=260, fc="none", ec="limegreen", lw=1.8, clip_on=False)
    return figure


def final_picture(run: RunFile, cores: dict[int, list[Dislocation]]) -> Figure:
    """The heights of the frames in `cores`, thinned as they are read; or else the overview."""
    grid = run.grid
    strides = math.ceil(grid.ny / _MOST_POINTS), math.ceil(grid.nx / _MOST_POINTS)
    heights = [run.thinned_height(number, *strides) for number in cores]
    # Two heights say nothing of a surface that has stood still.
    is_still = len(cores) > 1 and not has_moved(*heights)
    wants_more = is_still or run.failure_site or run.parameters["model"] == "elastic"
    if heights[0].ndim > 2 or (wants_more and strides == (1, 1) and not Reduction(run.options)):
        return overview(Run(run.location))
    # Only heights and given cores are drawn, so any model on the thinned grid will do.
    thinned = Grid(nx=heights[0].shape[1], ny=len(heights[0]), lx=grid.lx, ly=grid.ly)
    model = SAPFC(thinned, Material.triangular(), units=units_of(run.parameters), threads=1)
    states = (
        model.state(amplitudes=0, height=h, time=run.times[n])
        for n, h in zip(cores, heights, strict=True)
    )
    figure, axes = _panels(grid, len(cores), run.title)
    _side_by_side(
        [(model, *each) for each in zip(states, cores.values(), strict=True)], "height", axes
    )
    return figure


def _response(run: Run, frames: NDArray[np.int_], moved: bool, loading: Axes, shape: Axes) -> None:
    """What a sheet without cores did: its stress or its load's force, and its relief or order."""
    units, states = run.model.units, (run[k] for k in frames.tolist())
    if histories.is_strained(run):
        histories.stress_strain(run, ax=loading)
    elif indenters_of(run):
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


def _side_by_side(
    frames: Sequence[tuple[Model, State, list[Dislocation]]], what: str, axes: list[Axes]
) -> None:
    """One field of each frame, in the same colours."""
    values = np.array([field(model, state, what) for model, state, _ in frames])
    limits = widened(values.min(), values.max())
    for ax, (model, state, cores) in zip(axes, frames, strict=False):
        title = f"t = {state.time:g}" if len(frames) > 1 else None
        maps.field(model, state, what, ax=ax, limits=limits, dislocations=cores, title=title)


def _panels(grid: Grid, count: int, title: str | None) -> tuple[Figure, list[Axes]]:
    """Panels with fixed gaps: automatic layout lets the labels of true-aspect maps meet."""
    width, columns = canvas.PAGE_WIDTH / 2 - 1.5, min(count, 2)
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
