"""Measure how well a grid and a height field can represent a state."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..._checks import Reals
from ..._engine.expression import Expression
from ..._engine.fourier import FourierBasis
from ..._engine.reductions import Magnitudes
from ..._engine.storage import X, Y
from ..._engine.workspace import Workspace
from ...models import Model, discretisation_of, features
from ...models.discretisation import all_fields
from ...models.equations import Equations
from ...models.fields import Role, Values
from ...state import State

# Shares of the Nyquist frequency. Stencils fail on shorter waves than transforms do.
_BANDS = {"spectral": ((0.4, 0.5), (0.9, 1.0)), "stencil": ((0.35, 0.45), (0.8, 1.0))}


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


def inspect(model: Model, state: State, derivatives: str = "spectral") -> Quality:
    discretisation = discretisation_of(model)
    workspace, state = discretisation.workspace, discretisation.checked(state)

    def build(layers: list[Equations], values: Values) -> Magnitudes:
        parts = [
            sum(x.basis.derivative(values[x.height.name], axis) ** 2 for axis in (X, Y))
            for x in layers
        ]
        for field in all_fields(layers):
            if field.role in (Role.LATTICE, Role.HEIGHT):
                f, bands = values[field.name], itertools.product(_BANDS[derivatives], (X, Y))
                parts += [f, *(_band(field.basis, f, axis, *band) for band, axis in bands)]
        return Magnitudes(workspace, parts)

    layers, sizes = discretisation.measure(f"quality for {derivatives} derivatives", state, build)
    count = len(layers)
    squares, slope = sizes[count:, 0].reshape(-1, 5) ** 2, math.sqrt(sizes[:count, 1].max())
    bands = squares[:, 1:].reshape(-1, 2, 2).sum(axis=2)
    # A height far below a lattice spacing, such as a seed of noise, does no harm.
    span = workspace.communicator.max([state.height.max(), -state.height.min()]).sum()
    tails = {
        "crystal": np.sqrt(bands[:-count].sum(axis=0) / (squares[:-count, 0].sum() + 1e-4)),
        "height": np.sqrt(bands[-count:].sum(axis=0)) / max(span, 1.0),
    }
    if features(model).has_displacement:
        # The displacement follows the height, or edges that are meant to be sharp.
        del tails["crystal"]
    seam = max(_seam(workspace, state.height[each.layer]) for each in layers)
    return Quality(tails, slope, seam, discretisation.is_flat(state))


def _band(basis: FourierBasis, f: Expression, axis: int, low: float, high: float) -> Expression:
    """A band of waves along an axis, scaled to have their mean square in real space."""
    n = basis.workspace.extent[axis]
    frequencies = np.abs(np.fft.fftfreq(n))
    mask = (frequencies >= min(low / 2, frequencies.max())) & (frequencies <= high / 2)
    return basis.band(f, axis, mask * np.sqrt((1 if basis.is_complex else 2) / n))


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
