"""What happened over a run: the energy, the response to a load, and the dislocations' tracks."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .. import _checks
from ..analysis import Track, inputs, periodic, track_dislocations
from ..analysis.inputs import Region
from ..dislocation import Dislocation
from ..errors import InputError
from ..io.history_table import depths_of, indenters_of
from ..io.run_file.reader import Run
from . import canvas
from .colouring import widened
from .maps import mark_cores

# Without its palest yellow, which a white page would swallow.
_TIME_COLOURS = ListedColormap(colormaps["plasma"](np.linspace(0, 0.87, 256)))


def energy(
    run: Run,
    *,
    ax: Axes | None = None,
    terms: str | Iterable[str] = ("deformation", "elastic", "bending"),
    title: str | None = None,
) -> Figure:
    """Energies against time.

    Args:
        run: a stored run, from `sapfc.load`.
        ax: the axes to draw on; by default those of a new figure.
        terms: one or more of "deformation", "elastic", "bending", "local" and "total".
        title: plain text above the picture, wrapped and cut to three lines.

    Returns:
        The matplotlib figure.

    Examples:
        >>> model = sapfc.SAPFC(sapfc.Grid.from_cells(12, 7), sapfc.Material.triangular())
        >>> _ = sapfc.evolve(model, model.crystal(), until=2, every=1, output="run.h5")
        >>> figure = sapfc.plot.energy(sapfc.load("run.h5"), terms="total")
    """
    series = _checks.instance("run", run, Run).energy
    names = [_checks.choice("Each of terms", name, series) for name in inputs.as_names(terms)]
    ax = canvas.plane_axes(ax, (3.6, 2.6))
    quantity = f"{names[0]} energy" if len(names) == 1 else "energy"
    label, factor = canvas.in_unit(quantity, run.model.units, "eV")
    styles = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
    for name, colour, style in zip(names, canvas.LINE_COLOURS, styles, strict=False):
        marker = "o" if len(run) < 12 else None
        ax.plot(
            run.times,
            series[name] * factor,
            color=colour,
            ls=style,
            lw=1.3,
            marker=marker,
            ms=3,
            label=name,
        )
    ax.set(xlabel=canvas.TIME, ylabel=label)
    ax.ticklabel_format(useMathText=True, scilimits=(-3, 5))
    if len(names) > 1:
        ax.legend(frameon=False, fontsize=canvas.TICK_SIZE)
    return canvas.finish(ax, title)


def stress_strain(run: Run, *, ax: Axes | None = None, title: str | None = None) -> Figure:
    """The mean stress against the applied strain, for the part of that which changes most.

    Args:
        run: a stored run with a `StrainPath`, from `sapfc.load`.
        ax: the axes to draw on; by default those of a new figure.
        title: plain text above the picture, wrapped and cut to three lines.

    Returns:
        The matplotlib figure.
    """
    if not is_strained(_checks.instance("run", run, Run)):
        raise InputError("The strain does not change in this run; give the model a StrainPath.")
    strain = (run.strain + run.strain.transpose(0, 2, 1)) / 2
    i, j = np.unravel_index(np.ptp(strain, axis=0).argmax(), (2, 2))
    part, ax = "xy"[i] + "xy"[j], canvas.plane_axes(ax, (3.6, 2.6))
    label, factor = canvas.in_unit(rf"stress $\sigma^{{{part}}}$", run.model.units, "N/m")
    stress = factor * run.mean_stress[:, i, j]
    _loading_curve(ax, run, 100 * strain[:, i, j], stress)
    ax.set(xlabel=f"strain $E_{{{part}}}$ (%)", ylabel=label)
    ax.ticklabel_format(useMathText=True, scilimits=(-3, 5))
    return canvas.finish(ax, title)


def _loading_curve(ax: Axes, run: Run, x: Any, y: Any) -> None:
    """A line through the frames, with a dotted upright one at each snap-through."""
    ax.plot(x, y, color=canvas.LINE_COLOURS[0], lw=1.3)
    marks = [
        ax.axvline(np.interp(time, run.times, x), color="0.4", ls=":", lw=1) for time in run.snaps
    ]
    shown: dict[str, Any] = {"snap-through": marks[0]} if marks else {}
    if run.failure_site:
        (shown["failure"],) = ax.plot(x[-1], y[-1], "x", color=canvas.LINE_COLOURS[1], mew=1.5)
    if shown:
        ax.legend(shown.values(), shown.keys(), frameon=False, fontsize=canvas.TICK_SIZE)


def is_strained(run: Run) -> bool:
    """Whether its applied strain changes."""
    return bool(np.ptp(run.strain, axis=0).max() > 1e-12)


def force_depth(
    run: Run, *, load: int | None = None, ax: Axes | None = None, title: str | None = None
) -> Figure:
    """An indenter's force against its depth, which counts from the sheet's first mean height.

    Args:
        run: a stored run, from `sapfc.load`.
        load: the indenter's place among the model's loads; by default that of the first one.
        ax: the axes to draw on; by default those of a new figure.
        title: plain text above the picture, wrapped and cut to three lines.

    Returns:
        The matplotlib figure.
    """
    units, indenters = _checks.instance("run", run, Run).model.units, indenters_of(run)
    number = min(indenters, default=-1) if load is None else load
    if number not in indenters:
        raise InputError(
            "This needs an Indenter, in a run without a Potential; plot run.load_force yourself."
        )
    depths = depths_of(run, indenters[number])
    ax = canvas.plane_axes(ax, (3.6, 2.6))
    xlabel, to_nm = canvas.in_unit("depth", units, "nm")
    ylabel, to_nn = canvas.in_unit("force", units, "nN")
    forces = -run.load_force[:, number, 2] * to_nn
    _loading_curve(ax, run, depths * to_nm, forces)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return canvas.finish(ax, title)


def tracks(
    run: Run,
    *,
    ax: Axes | None = None,
    paths: Iterable[Track] | None = None,
    region: Region | None = None,
    title: str | None = None,
) -> Figure:
    """The dislocations' paths, coloured by time, with ⊥ on the survivors and × where one vanished.

    Args:
        run: a stored run, from `sapfc.load`.
        ax: the axes to draw on; by default those of a new figure.
        paths: the result of `analysis.track_dislocations`, if you have it already.
        region: the rectangle (x0, x1, y0, y1) to show, in the model's lengths, which may reach over
            the edge of the box. By default the box.
        title: plain text above the picture, wrapped and cut to three lines.

    Returns:
        The matplotlib figure.
    """
    grid = _checks.instance("run", run, Run).model.grid
    box, window = inputs.as_box(grid), inputs.as_region(grid, region)
    paths = track_dislocations(run.model, run) if paths is None else paths
    paths = [_checks.instance("Each of paths", path, Track) for path in paths]
    ax = canvas.plane_axes(ax, canvas.map_size(window))
    span = widened(float(min(run.times, default=0)), float(max(run.times, default=0)))
    colours = ScalarMappable(Normalize(*span), _TIME_COLOURS)

    segments, times = [np.empty((0, 2, 2))], [np.empty(0)]
    for path in paths:
        start = periodic.wrap(path.positions[:-1, :2], box)
        segments.append(np.stack([start, start + np.diff(path.positions[:, :2], axis=0)], axis=1))
        times.append((path.times[1:] + path.times[:-1]) / 2)
    # A step across the edge shows on both sides of the box.
    shifts = np.array(
        [
            (i * grid.lx, j * grid.ly)
            for i in range(int(window[0] // grid.lx) - 1, int(window[1] // grid.lx) + 2)
            for j in range(int(window[2] // grid.ly) - 1, int(window[3] // grid.ly) + 2)
        ]
    )
    images = (np.concatenate(segments) + shifts[:, None, None]).reshape(-1, 2, 2)
    seen = ((images.max(axis=1) >= window[::2]) & (images.min(axis=1) <= window[1::2])).all(axis=1)
    shades = colours.to_rgba(np.tile(np.concatenate(times), len(shifts))[seen])
    width = float(np.clip(8 / np.sqrt(len(paths) + 1), 0.8, 2.2))
    ax.add_collection(
        LineCollection(list(images[seen]), colors=shades, linewidths=width, capstyle="round")
    )

    ends = [Dislocation(*path.positions[-1, :2], burgers=path.burgers) for path in paths]
    lasting = [path.annihilated is None for path in paths]
    mark_cores(ax, grid, [end for end, lasts in zip(ends, lasting, strict=True) if lasts], window)
    lost = [(end.x, end.y) for end, lasts in zip(ends, lasting, strict=True) if not lasts]
    x, y = (periodic.wrap(np.reshape(lost, (-1, 2)), box) + shifts[:, None]).reshape(-1, 2).T
    ax.add_line(Line2D(x, y, ls="none", marker="x", color="0.15", ms=2 * width, mew=width / 2.5))
    canvas.colour_bar(ax, colours, canvas.TIME)
    canvas.frame(ax, window, run.model.units)
    return canvas.finish(ax, title)
