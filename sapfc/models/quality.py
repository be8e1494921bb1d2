"""Measure how well a grid and a height field can represent a state."""

import itertools
from typing import NamedTuple

import numpy as np

from .._checks import Reals
from .._engine.calculus import table, uniform
from .._engine.graph import Value, call, forward
from .._engine.planes import X, Y
from .._engine.reductions import Reductions
from .._engine.workspace import Workspace
from .._kernels import algebra
from ..state import State
from .inputs import is_uniform
from .model import Model
from .surface import HeightSurface
from .terms import Terms

_BANDS = ((0.4, 0.5), (0.9, 1.0))  # of the Nyquist frequency


class Quality(NamedTuple):
    """What can go wrong with a state, in numbers.

    Attributes:
        tails: for the crystal and the height, the share of the waves twice as long as the
            shortest, and that of the shortest, by root mean square.
        slope: the steepest.
        seam: the sharpest bend of the height across the box's edge, over the sharpest inside.
    """

    tails: dict[str, Reals]
    slope: float
    seam: float
    is_flat: bool


def inspect(model: Model, state: State) -> Quality:
    workspace, state = model._workspace, model._checked(state)

    def build(terms: Terms, values: list[Value], reductions: Reductions) -> list[Value]:
        surface = terms.surface
        assert isinstance(surface, HeightSurface)
        lattice = [v for v, f in zip(values, terms.crystal.fields, strict=True) if f.is_lattice]
        for value in (*lattice, surface.height):
            reductions.add_magnitude(value)
            for band, axis in itertools.product(_BANDS, (X, Y)):
                reductions.add_magnitude(_tail(value, axis, *band))
        steepness = uniform(workspace, 0.0)
        for component in (surface.metric.hx, surface.metric.hy):
            steepness = call(algebra.add_inner, component, component, steepness, (1.0,))
        reductions.add_magnitude(steepness)
        return []

    sizes = model._evaluate("quality", state, build, read=Reductions.magnitudes)[2]
    squares, slope = sizes[:-1, 0].reshape(-1, 5) ** 2, float(np.sqrt(sizes[-1, 1]))
    # A height far below a lattice spacing, such as a seed of noise, does no harm.
    highest, negated_lowest = workspace.communicator.max([state.height.max(), -state.height.min()])
    height = max(highest + negated_lowest, 1.0)
    bands = squares[:, 1:].reshape(-1, 2, 2).sum(axis=2)
    tails = {
        "crystal": np.sqrt(bands[:-1].sum(axis=0) / (squares[:-1, 0].sum() + 1e-4)),
        "height": np.sqrt(bands[-1]) / height,
    }
    return Quality(
        tails, slope, _seam(workspace, state.height), is_uniform(workspace, state.height)
    )


def _tail(value: Value, axis: int, low: float, high: float) -> Value:
    """A band of waves along an axis, scaled to have their mean square in real space."""
    n = value.extent[axis]
    frequencies = np.abs(np.fft.fftfreq(n))
    mask = (frequencies >= min(low / 2, frequencies.max())) & (frequencies <= high / 2)
    weights = mask * np.sqrt((2 if value.dtype is float else 1) / n)
    return call(algebra.multiply, forward(value, axis), table(weights), (1.0,))


def _seam(workspace: Workspace, height: Reals) -> float:
    communicator, (nx, ny) = workspace.communicator, workspace.extent
    ratios = [0.0]
    if nx >= 8:
        across = np.diff(np.concatenate([height[:, -2:], height[:, :2]], axis=1), 2)
        edge, inside = communicator.max([np.abs(across).max(), np.abs(np.diff(height, 2)).max()])
        ratios.append(edge / (inside + 1e-4))
    if ny >= 8:
        ends = communicator.gather((height[:2], height[-2:]))
        first, last = (
            np.vstack([top for top, _ in ends])[:2],
            np.vstack([end for _, end in ends])[-2:],
        )
        edge = np.abs(np.diff(np.vstack([last, first]), 2, axis=0)).max()
        inside = communicator.max(np.abs(np.diff(height, 2, axis=0)).max(initial=0))
        ratios.append(edge / (inside + 1e-4) if ny >= 3 * communicator.size else 0.0)
    return float(max(ratios))
