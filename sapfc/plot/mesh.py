"""The lattice, with fives in red and sevens in blue."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch as Swatch
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from .._checks import Reals
from ..analysis import inputs, maxima
from ..analysis.coordination import Patch, patch
from ..analysis.delaunay import facing_corners
from ..analysis.inputs import Region
from ..analysis.sites import ring_corners
from ..errors import InputError
from ..lattice import LATTICE_SPACING
from ..models import Model
from ..state import State
from . import canvas, relief

_MOST_CELLS = 250_000
_PLAIN = (0.96, 0.96, 0.95, 1.0)
_BOND = "0.3"


def lattice(
    model: Model,
    state: State,
    *,
    ax: Axes | None = None,
    perspective: bool = False,
    exaggeration: float | None = None,
    view: tuple[float, float] = relief.VIEW,
    region: Region | None = None,
    title: str | None = None,
) -> Figure:
    """The bonds of the lattice, from above or in perspective.

    Atoms with five or seven neighbours, or a honeycomb's rings of five or seven, are red and
    blue; so are the rare fours and eights.

    Args:
        model: an `SAPFC`, an `SPFC` or an `ElasticSheet`, in one process.
        state: a state of that model.
        ax: the axes to draw on, made with ``projection="3d"`` for a perspective; by default those
            of a new figure.
        perspective: whether to show the sheet in space.
        exaggeration: the factor on heights, which the picture states. By default a round one that
            makes a shallow relief visible.
        view: the elevation and azimuth of the eye, in degrees.
        region: the rectangle (x0, x1, y0, y1) to show, in the model's lengths, which may reach over
            the edge of the box. By default the box.
        title: plain text above the picture, wrapped and cut to three lines.

    Returns:
        The matplotlib figure.

    Examples:
        >>> model = sapfc.SAPFC(sapfc.Grid.from_cells(12, 7), sapfc.Material.triangular())
        >>> state = model.crystal(dislocations=sapfc.defects.dipole(model.grid, separation=(0, 44)))
        >>> figure = sapfc.plot.lattice(model, state, region=(20, 70, 0, 50))
    """
    state = inputs.whole(model, state, elastic=True)
    window = x0, x1, y0, y1 = inputs.as_region(model.grid, region)
    cells = (x1 - x0) * (y1 - y0) / (LATTICE_SPACING**2 * np.sqrt(3) / 2)
    if cells > _MOST_CELLS:
        raise InputError(
            f"The picture would hold {cells:.3g} lattice points, too many to tell apart; choose "
            f"at most {_MOST_CELLS} with region=(x0, x1, y0, y1)."
        )
    mesh = patch(model, state, window)
    honeycomb = inputs.crystal_amplitude(model, state) < 0
    corners = ring_corners(model, state, mesh) if honeycomb else None
    # Lines and dots scale with the lattice spacing as it comes out on paper, in points.
    inches = canvas.map_size(window)[0] - 1.0
    if isinstance(ax, Axes):
        inches = ax.bbox.width / ax.figure.dpi
    pitch = 72 * inches * LATTICE_SPACING / (x1 - x0)
    if perspective:
        shown = maxima.inside(mesh.points, window)
        heights = mesh.points[shown, 2] if shown.any() else state.height
        factor = relief.height_factor(exaggeration, float(np.ptp(heights)), window)
        space = relief.stage(ax, window, heights, factor, view, model.units)
        _in_space(space, mesh, corners, shown, factor, pitch)
        ax = space
    else:
        width, height = canvas.map_size(window)
        ax = canvas.plane_axes(ax, (width - 0.6, height + 0.25))
        _from_above(ax, mesh, corners, pitch)
        canvas.frame(ax, window, model.units)
    if mesh.charge.any():
        keys = [
            Swatch(color=canvas.FIVE_COLOUR, label="5"),
            Swatch(color=canvas.SEVEN_COLOUR, label="7"),
        ]
        ax.legend(
            handles=keys,
            loc="upper right" if perspective else "lower right",
            bbox_to_anchor=(1, 0) if perspective else (1, 1),
            ncols=2,
            frameon=False,
            fontsize=canvas.TICK_SIZE,
            handlelength=0.8,
            handletextpad=0.4,
            columnspacing=0.9,
            borderaxespad=0,
        )
    # From above, the legend shares a short title's line.
    shared = not perspective and mesh.charge.any()
    figure = canvas.finish(ax, title, pad=16 if shared and len(str(title)) > 30 else None)
    if shared:
        ax.title.set(x=0, horizontalalignment="left")
    return figure


def _colours(mesh: Patch) -> Reals:
    """A colour for each lattice point."""
    palette = np.array([to_rgba(canvas.FIVE_COLOUR), _PLAIN, to_rgba(canvas.SEVEN_COLOUR)])
    return palette[1 - np.sign(mesh.charge)]


def _rings(mesh: Patch, atoms: Reals, which: np.ndarray) -> list[Reals]:
    """The outlines of the chosen rings. A honeycomb has one atom in each triangle of centres."""
    chosen = which[mesh.triangles]
    owner = mesh.triangles[chosen]
    corners = atoms[np.nonzero(chosen)[0]]
    outward = corners - mesh.points[owner]
    order = np.lexsort([np.arctan2(outward[:, 1], outward[:, 0]), owner])
    return np.split(corners[order], np.cumsum(mesh.coordination[which]))[:-1]


def _from_above(ax: Axes, mesh: Patch, atoms: Reals | None, pitch: float) -> None:
    one, other = facing_corners(mesh.triangles)
    defective = mesh.charge != 0
    colours = _colours(mesh)[defective]
    if atoms is not None:
        segments = np.stack([atoms[one // 3, :2], atoms[other // 3, :2]], axis=1)
        outlines = [ring[:, :2] for ring in _rings(mesh, atoms, defective)]
        ax.add_collection(PolyCollection(outlines, facecolors=colours, linewidths=0))
    else:
        ends = mesh.triangles[one[:, None] // 3, (one[:, None] + np.array([1, 2])) % 3]
        segments = mesh.points[ends, :2]
        x, y, _ = mesh.points[defective].T
        ax.scatter(x, y, s=np.clip(0.75 * pitch, 2, 9) ** 2, c=colours, linewidths=0, zorder=3)
    width = float(np.clip(pitch / 18, 0.08, 0.9))
    ax.add_collection(LineCollection(list(segments), colors=_BOND, linewidths=width))


def _in_space(
    space: Any, mesh: Patch, atoms: Reals | None, shown: np.ndarray, factor: float, pitch: float
) -> None:
    """Opaque faces, so that the near side of a hill hides the far side."""
    if atoms is not None:
        faces = _rings(mesh, atoms, shown & mesh.enclosed)
        colours = _colours(mesh)[shown & mesh.enclosed]
    else:
        faces = list(mesh.points[mesh.triangles[shown[mesh.triangles].all(axis=1)]])
        colours = np.tile(_PLAIN, (len(faces), 1))
    if not faces:
        return
    spanning = np.array([face[np.arange(3) * len(face) // 3] for face in faces])
    colours = relief.lit(colours, spanning, factor)
    width = float(np.clip(pitch / 22, 0.05, 0.7))
    space.add_collection3d(
        Poly3DCollection(faces, facecolors=colours, edgecolors=_BOND, linewidths=width)
    )
    if atoms is None:
        defective = np.flatnonzero(shown & (mesh.charge != 0))
        seen = defective[_in_sight(mesh.points[defective], mesh.points[shown], space, factor)]
        size = np.clip(0.6 * pitch, 2, 8) ** 2
        space.scatter(
            *mesh.points[seen].T,
            s=size,
            c=_colours(mesh)[seen],
            linewidths=0,
            depthshade=False,
            zorder=3,
        )


def _in_sight(points: Reals, sheet: Reals, space: Any, factor: float) -> np.ndarray:
    """Which points no part of the sheet hides from the eye."""
    azimuth, rise = np.radians(space.azim), np.tan(np.radians(space.elev))
    towards = np.array([np.cos(azimuth), np.sin(azimuth)])
    visible = np.ones(len(points), bool)
    for k, point in enumerate(points):
        offsets = sheet - point
        ahead, aside = offsets[:, :2] @ towards, offsets[:, :2] @ (-towards[1], towards[0])
        on_ray = (np.abs(aside) < LATTICE_SPACING / 2) & (ahead > LATTICE_SPACING)
        above_ray = np.sign(rise) * (factor * offsets[on_ray, 2] - rise * ahead[on_ray])
        visible[k] = not (above_ray > LATTICE_SPACING / 2).any()
    return visible
