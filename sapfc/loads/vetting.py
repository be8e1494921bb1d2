"""Whether loads suit a model, each other, and the state from which they start."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Reals
from .._engine.inputs import local_field
from .._engine.workspace import Workspace
from ..errors import InputError
from ..grid import Grid
from ..unit_system import Units, written
from .energies import CLOSEST
from .kinds import Adhesion, Foundation, Indenter, Load, Potential, Pressure, arguments
from .path import at, extremes
from .regions import offsets

ON_THE_SUBSTRATE = (
    "Add the substrate's surface and its distance to the height; in a configuration, add a "
    '[[surface]] of kind "substrate".'
)
_STRONGEST_PULL = 40 / 11 * (5 / 11) ** (5 / 6)  # of adhesion, over Γ/d


def as_loads(loads: Any, workspace: Workspace, layers: int) -> tuple[Load, ...]:
    """Checked loads, whose maps are whole even if they were given as a rank's rows."""
    checked = []
    for load in loads if isinstance(loads, Iterable) else [loads]:
        if not isinstance(load, Load):
            raise InputError(f"Each of loads must be one of sapfc.loads, not {load!r}.")
        if load.layer >= layers:
            raise InputError(
                f"{load} is on layer {load.layer}, but the model has {layers}, from 0."
            )
        whole = {
            name: np.vstack(workspace.communicator.gather(local_field(workspace, name, x)))
            for name, x in arguments(load).items()
            if isinstance(x, np.ndarray) and x.shape != workspace.grid.shape
        }
        checked.append(dataclasses.replace(load, **whole) if whole else load)  # type: ignore[type-var]
        if isinstance(load, Potential):
            _check_derivative(load, workspace.grid)
        if isinstance(load, Indenter) and 2 * load.radius < max(
            workspace.grid.dx, workspace.grid.dy
        ):
            raise InputError(f"{load} would pass between the grid's points; use a finer grid.")
    if sum(isinstance(load, Pressure) and load.p is None for load in checked) > 1:
        raise InputError("Two pressures each hold a volume; keep one of them.")
    return tuple(checked)


def require_balance(loads: Sequence[Load]) -> None:
    """Refuse loads that would carry the whole sheet away."""
    pressures = [load for load in loads if isinstance(load, Pressure)]
    if any(load.volume for load in pressures) or any(
        isinstance(x, Potential) or (isinstance(x, Foundation) and np.any(x.stiffness))
        for x in loads
    ):
        return
    means = [[np.mean(p * load.where) for p in extremes(load.p)] for load in pressures]
    rounding = sum(1e-12 * np.abs(extremes(x.p)).max() * np.abs(x.where).max() for x in pressures)
    lowest, highest = sum(map(min, means)), sum(map(max, means))
    adhesion = sum(np.mean(x.energy) / x.distance for x in loads if isinstance(x, Adhesion))
    is_pressed = any(isinstance(load, Indenter) for load in loads)
    remedy = "add a Foundation or an Adhesion that holds it"
    if highest > _STRONGEST_PULL * adhesion + rounding and not is_pressed:
        if adhesion:
            remedy = f"its adhesion bears at most {_STRONGEST_PULL * adhesion:.3g}, so use less"
        raise InputError(
            f"A mean pressure of {highest:.3g} would lift the whole sheet away; {remedy}."
        )
    if not adhesion and (lowest < -rounding or (is_pressed and highest <= rounding)):
        cause = "indenter" if is_pressed else "pressure"
        raise InputError(f"Nothing balances the {cause}, which pushes the sheet down; {remedy}.")


def start_inside(
    load: Load, slab: Grid, height: Reals, time: float, units: Units | None
) -> InputError | None:
    """The error if these rows of the sheet lie in a substrate or an indenter."""
    rows = slice(slab.rows.start, slab.rows.stop)
    if isinstance(load, Adhesion):
        energy, surface = (x[rows] if np.ndim(x) else x for x in (load.energy, load.surface))
        gap = np.where(energy > 0, height - surface, np.inf).min()
        if gap < CLOSEST * load.distance:
            least, rest = (written(units, "Å", "{:.3g}", x) for x in (gap, load.distance))
            return InputError(
                f"The sheet starts inside its substrate: its gap is down to {least}, where it "
                f"rests at {rest}. {ON_THE_SUBSTRATE}"
            )
    if isinstance(load, Indenter):
        x, y, z = at(load.position, time)
        under = np.hypot(*offsets(slab, x, y)) < load.radius / 2
        if (height[under] > z + load.radius).any():
            return InputError(
                "The sheet starts above the indenter's centre; raise the indenter, and press it "
                "down along a Path or in several relaxations."
            )
    return None


def _check_derivative(load: Potential, grid: Grid) -> None:
    """At heights of many sizes, as far as the energy is defined there; a few may lie on kinks."""
    random = np.random.default_rng(0)
    x, y = random.random((2, 16, 16)) * np.reshape((grid.lx, grid.ly), (2, 1, 1))
    h = random.choice([-1, 1], x.shape) * 10 ** random.uniform(-1, 2, x.shape)
    for time in (0.0, 1.3, 170.0):
        step = 1e-5 * np.abs(h)
        with np.errstate(all="ignore"):
            V = [_values("energy", load.energy, h + n * step, x, y, time) for n in (-2, -1, 1, 2)]
            slope = _values("derivative", load.derivative, h, x, y, time)
            difference, coarse = (V[2] - V[1]) / (2 * step), (V[3] - V[0]) / (4 * step)
            allowed = 1e-4 * (np.abs(slope) + np.abs(difference)) + np.abs(coarse - difference)
            # In a tail the energy may be a small difference of large terms.
            typical = np.quantile(np.abs(np.nan_to_num(slope)), 0.75)
            allowed += 1e-14 * np.abs(V[2]) / step + 1e-8 * typical
            wrong = np.abs(slope - difference) > allowed + 1e-300
        if np.count_nonzero(wrong) > 2:
            place = np.unravel_index(np.argmax(wrong), h.shape)
            raise InputError(
                f"The Potential's derivative is not that of its energy: at h = {h[place]:.4g}, "
                f"x = {x[place]:.4g}, y = {y[place]:.4g} and t = {time:g} it gives "
                f"{slope[place]:.6g}, where the energy's is {difference[place]:.6g}. Correct one."
            )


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
