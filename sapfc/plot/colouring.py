"""What to colour by: a named field or an array, with a colour map and limits that suit it."""

from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from numpy.typing import NDArray

from .. import _checks, analysis
from .._checks import Reals
from ..analysis.catalogue import entry_of
from ..errors import InputError
from ..loads.load import held_points
from ..models import Model, coverage_of
from ..state import State
from .canvas import in_unit

# Cores would take the whole colour range of a signed field, so this share of points may saturate.
_SATURATED = 0.002
_KINK = 7  # points from a clamp, within which the curvature is not resolved


@dataclass(frozen=True)
class Colouring:
    """A field with its label and colours. The bar shows `factor` times the values."""

    values: Reals
    label: str
    colours: ScalarMappable
    extend: str
    factor: float


def colouring(
    model: Model, state: State, what: Any, *, label: str | None, cmap: Any, limits: Any
) -> Colouring:
    """Colours for a field's name or values. Signed fields diverge from white at zero."""
    if isinstance(what, str):
        values = analysis.field(model, state, what)
        entry = entry_of(model, what)
        signed, (own_label, factor) = entry.signed, in_unit(entry.label, model.units, entry.unit)
        if entry.is_angle:
            own_label, factor = f"{own_label} (°)", float(np.degrees(1))
    else:
        values = _checks.array("The field", what, model.grid.shape)
        signed, own_label = bool(values.min() < 0 < values.max()), "value"
        factor = 1.0
    if cmap is None:
        cmap = "RdBu_r" if signed else "viridis" if "height" in own_label else "magma"
    elif not isinstance(cmap, Colormap) and (
        not isinstance(cmap, str) or cmap not in matplotlib.colormaps
    ):
        hint = _checks.suggestion(cmap, matplotlib.colormaps)
        raise InputError(f"cmap is {cmap!r}, which is not a matplotlib colour map.{hint}")
    on_sheet = np.broadcast_to(coverage_of(model) > 0.5, values.shape)
    shown = values[on_sheet]
    is_curvature = isinstance(what, str) and what.endswith("_curvature")
    typical = values[_away_from_clamps(model, on_sheet)] if is_curvature else shown
    low, high = widened(*extent(typical, signed)) if limits is None else as_limits(limits)
    below, above = bool(shown.min() < low), bool(shown.max() > high)
    if signed and limits is not None:
        below = above = True  # or the bar would change shape from frame to frame
    return Colouring(
        values,
        own_label if label is None else str(label),
        ScalarMappable(Normalize(low, high), cmap),
        "both" if below and above else "min" if below else "max" if above else "neither",
        factor,
    )


def _away_from_clamps(model: Model, on_sheet: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The free part of the sheet, if any. The kink at a clamp would take the whole range."""
    from scipy.ndimage import maximum_filter

    chosen = on_sheet.copy()
    for held in held_points(model.loads):
        chosen &= ~maximum_filter(held, size=2 * _KINK + 1, mode="wrap")
    return chosen if chosen.any() else on_sheet


def extent(values: Reals, signed: bool) -> tuple[float, float]:
    """The range of values that the colours should cover."""
    if not signed:
        return float(values.min()), float(values.max())
    largest = float(np.abs(values).max())
    reach = float(np.quantile(np.abs(values), 1 - _SATURATED))
    reach = reach if 1e-3 * largest < reach < 0.8 * largest else largest
    return -reach, reach


def widened(low: float, high: float) -> tuple[float, float]:
    """Limits that show a constant field as one colour, not as its rounding errors."""
    size = max(abs(low), abs(high))
    if high - low > max(1e-9 * size, 1e-13):
        return low, high
    half = 0.05 * size if size > 1e-13 else 1.0
    return low - half, high + half


def as_limits(limits: Any) -> tuple[float, float]:
    """A checked pair (low, high)."""
    low, high = _checks.array("limits", limits, (2,)).tolist()
    if not low < high:
        raise InputError(f"limits is ({low:g}, {high:g}); give (low, high) with low < high.")
    return low, high
