"""Along a line: cuts through a field, and distances in the plane and on the surface."""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Reals
from ..errors import InputError
from ..grid import MAXIMUM_POINTS, Grid
from ..models import Model
from ..state import State
from . import inputs, periodic
from .spline import Spline


def line_cut(
    grid: Grid, values: ArrayLike, start: Any, end: Any, *, points: int = 400
) -> tuple[Reals, Reals]:
    """A field's values along a straight line, which may leave the box.

    Args:
        grid: the box.
        values: a real field, shape (..., ny, nx). Leading axes, such as a tensor's, are kept.
        start: a point (x, y), in the model's lengths, or a `Dislocation`.
        end: another.
        points: the number of samples.

    Returns:
        The distances from `start`, in the model's lengths, and the values, shape (..., points).
    """
    _checks.instance("grid", grid, Grid)
    fields = _checks.array("values", values)
    _checks.array("values", fields, (*fields.shape[:-2], grid.ny, grid.nx))
    first, last = inputs.as_position("start", start), inputs.as_position("end", end)
    points = _checks.integer("points", points, minimum=2)
    if points > MAXIMUM_POINTS:
        raise InputError(f"points is {points:g}; use at most {MAXIMUM_POINTS}.")
    x, y = np.linspace(first, last, points).T
    cuts = [Spline(grid, field).at(x, y) for field in fields.reshape(-1, grid.ny, grid.nx)]
    return np.hypot(x - x[0], y - y[0]), np.reshape(cuts, (*fields.shape[:-2], len(x)))


def distance(grid: Grid, start: Any, end: Any) -> float:
    """The distance in the plane between the nearest images of two points or dislocations.

    Args:
        grid: the box.
        start: a point (x, y), in the model's lengths, or a `Dislocation`.
        end: another.

    Returns:
        The distance, in the model's lengths.
    """
    offset = inputs.as_position("end", end) - inputs.as_position("start", start)
    return math.hypot(*periodic.nearest_image(offset, inputs.as_box(grid)))


def surface_distance(model: Model, state: State, start: Any, end: Any) -> float:
    """The length of the shortest path on the surface between two points or dislocations.

    The straight line and arcs to either side of it are each pulled taut, towards every periodic
    image that could be the nearest. On a very rough surface a shorter path may exist.

    Args:
        model: an sAPFC or an sPFC.
        state: one of its states.
        start: a point (x, y), in the model's lengths, or a `Dislocation`.
        end: another.

    Returns:
        The length, in the model's lengths.
    """
    state, grid = inputs.whole(model, state, elastic=True), model.grid
    box = inputs.as_box(grid)
    origin = inputs.as_position("start", start)
    nearest = periodic.nearest_image(inputs.as_position("end", end) - origin, box)
    if not nearest.any():
        return 0.0
    surface = Spline(grid, state.height)
    images = [
        nearest + np.multiply(shift, box) for shift in itertools.product((-1, 0, 1), repeat=2)
    ]
    shortest = math.inf
    for offset in sorted(images, key=lambda image: math.hypot(*image)):
        if math.hypot(*offset) < shortest:
            shortest = min(shortest, _taut_length(surface, origin, offset, min(grid.dx, grid.dy)))
    return shortest


def _taut_length(surface: Spline, origin: Reals, offset: Reals, spacing: float) -> float:
    """The least length of a path that leaves the straight line sideways by a sine series."""
    from scipy.fft import dst
    from scipy.optimize import minimize

    span = math.hypot(*offset)
    segments = max(256, math.ceil(2 * span / spacing))
    along = np.linspace(0, span, segments + 1)
    line = origin[:, None] + np.outer(offset / span, along)
    normal = np.array([[-offset[1]], [offset[0]]]) / span
    # Scaled so that every mode lengthens a flat path equally, which conditions the search.
    scale = span / (2 * np.pi * np.arange(1, segments))
    nudge = 1e-4 * spacing

    def length(modes: Reals) -> tuple[float, Reals]:
        aside = np.pad(dst(modes * scale, type=1), 1)
        height, left, right = (surface.at(*line + normal * (aside + e)) for e in (0, nudge, -nudge))
        steps = np.diff([along, aside, height])
        lengths = np.linalg.norm(steps, axis=0)
        pull = -np.diff(steps / lengths)
        gradient = pull[1] + pull[2] * (left - right)[1:-1] / (2 * nudge)
        return lengths.sum() / span, dst(gradient, type=1) * scale / span

    arcs = np.outer([0, 0.3, -0.3, 1, -1], np.arange(segments - 1) == 0)
    return span * min(float(minimize(length, arc, jac=True, method="L-BFGS-B").fun) for arc in arcs)
