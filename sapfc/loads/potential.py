"""An energy of the height that a user gives as NumPy functions."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import numpy as np

from .. import _checks
from .._checks import Reals
from .._engine.workspace import Workspace
from ..errors import InputError
from .load import Argument, Form, Load, Traits
from .site import Site

_HEIGHT_STEP = 1e-4  # for ∂²V/∂h²
_LEAST_TRIALS = 256


@dataclass(frozen=True, eq=False, repr=False)
class Potential(Load, kind="potential"):
    """An energy of your own, from NumPy functions. A run file cannot hold them.

    Args:
        energy: V(h, x, y, t), in energies per area. h, x and y are arrays of one shape, and each
            value must depend on its own point alone.
        derivative: ∂V/∂h, of the same arguments. A model checks it against `energy`.
        layer: that of a stack on which it acts, from 0 for the lowest; −1 is the highest.
    """

    energy: Annotated[Callable[..., Any], Argument(Form.INTERNAL)]
    derivative: Annotated[Callable[..., Any], Argument(Form.INTERNAL)]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (callable(self.energy) and callable(self.derivative)):
            raise InputError("A Potential takes two functions of (h, x, y, t): V, and ∂V/∂h.")

    def energy_density(self, sheet: Site) -> Any:
        def series(time: float, height: Reals) -> list[Any]:
            return (
                self._series(sheet, time, sheet.origin + height.astype(float))
                if height.size
                else [0] * 3
            )

        V, slope, curvature = sheet.tabulated(3, series, None)
        return V + sheet.rise * (slope + curvature / 2 * sheet.rise)

    def _traits(self) -> Traits:
        return Traits(
            acts_on_crystal=False,
            stiffest=lambda *start: self._series(*start)[2],
            force=self.derivative,
            check=partial(_check_derivative, self),
        )

    def _series(self, site: Site, time: float, h: Reals) -> list[Any]:
        """V, ∂V/∂h, and the positive part of ∂²V/∂h²."""
        others = *site.slab.mesh(), time
        slope = self.derivative(h, *others)
        rise = np.maximum(self.derivative(h + _HEIGHT_STEP, *others) - slope, 0)
        return [self.energy(h, *others), slope, rise / _HEIGHT_STEP]


def _check_derivative(load: Potential, workspace: Workspace) -> None:
    """At every point of the grid, and at heights of many sizes, as far as the energy is defined."""
    random, problem = np.random.default_rng(0), None
    # A small grid has each of its points tried at several heights.
    repeats = math.ceil(_LEAST_TRIALS / math.prod(workspace.slab.shape))
    x, y = (np.tile(part, (repeats, 1)) for part in workspace.slab.mesh())
    h = random.choice([-1, 1], x.shape) * 10 ** random.uniform(-1, 2, x.shape)
    try:
        for time in (0.0, 1.3, 170.0):
            wrong, slope, difference = _mismatch(load, h, x, y, time)
            # A point that lies on a kink is right again a little beside it.
            if wrong.any() and (wrong := wrong & _mismatch(load, 1.001 * h, x, y, time)[0]).any():
                at = np.unravel_index(np.argmax(wrong), h.shape)
                raise InputError(
                    f"The Potential's derivative is not that of its energy: at h = {h[at]:.4g}, "
                    f"x = {x[at]:.4g}, y = {y[at]:.4g} and t = {time:g} it gives "
                    f"{slope[at]:.6g}, where the energy's is {difference[at]:.6g}. Correct one."
                )
    except InputError as error:
        problem = error
    workspace.communicator.raise_together(problem)


def _mismatch(load: Potential, h: Reals, *others: Any) -> tuple[Any, Reals, Reals]:
    """Where the derivative differs from finite differences of the energy; and both of those."""
    step = 1e-5 * np.abs(h)
    with np.errstate(all="ignore"):
        V = [_values("energy", load.energy, h + n * step, *others) for n in (-2, -1, 1, 2)]
        slope = _values("derivative", load.derivative, h, *others)
        difference, coarse = (V[2] - V[1]) / (2 * step), (V[3] - V[0]) / (4 * step)
        allowed = 1e-4 * (np.abs(slope) + np.abs(difference)) + np.abs(coarse - difference)
        # In a tail the energy may be a small difference of large terms.
        typical = np.quantile(np.abs(np.nan_to_num(slope)), 0.75)
        allowed += 1e-14 * np.abs(V[2]) / step + 1e-8 * typical
        return np.abs(slope - difference) > allowed + 1e-300, slope, difference


def _values(name: str, function: Any, h: Reals, *others: Any) -> Reals:
    try:
        value = function(h, *others)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The Potential's {name} failed ({error}); it must take (h, x, y, t), of which the "
            "first three are NumPy arrays."
        ) from error
    # Where it is not defined, a function may give NaN.
    shape = h.shape if np.ndim(value) else ()
    _checks.array(f"The Potential's {name}", np.nan_to_num(value), shape)
    return np.broadcast_to(value, h.shape)
