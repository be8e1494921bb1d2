"""Whether loads suit a model and each other."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._engine.inputs import whole_field
from .._engine.workspace import Workspace
from ..errors import InputError
from ..unit_system import Units, written
from .load import Load, arguments, has_clamps, traits_of
from .substrates import adhesion_range


def as_loads(loads: Any, workspace: Workspace, layers: int, has_phi: bool) -> tuple[Load, ...]:
    """Checked loads, whose maps are whole even if they were given as a rank's rows."""
    checked = []
    for load in loads if isinstance(loads, Iterable) else [loads]:
        if not isinstance(load, Load) or not hasattr(load, "_kind"):
            raise InputError(
                f"Each of loads must be one of sapfc.loads, or a sapfc.extend.Load with an "
                f"energy_density, not {load!r}."
            )
        if load.layer >= layers:
            raise InputError(
                f"{load} is on layer {load.layer}, but the model has {layers}, from 0."
            )
        whole: dict[str, Any] = {}
        for name, x in arguments(load).items():
            if isinstance(x, np.ndarray) and x.shape != workspace.grid.shape:
                whole[name] = whole_field(workspace, f"The {type(load).__name__} load's {name}", x)
        checked.append(dataclasses.replace(load, **whole) if whole else load)
    traits = [traits_of(load) for load in checked]
    for each in traits:
        each.check(workspace)
    if sum(bool(each.volume) for each in traits) > 1:
        raise InputError("Two pressures each hold a volume; keep one of them.")
    resting = {
        x.layer % layers for x, each in zip(checked, traits, strict=True) if each.rest is not None
    }
    holding = {x.layer % layers for x, each in zip(checked, traits, strict=True) if each.volume}
    if resting and holding - resting:
        raise InputError("A volume counts from its own layer's substrate; give both one layer.")
    if holding and has_clamps(checked):
        raise InputError(
            "A Clamp cannot be combined with a held volume; give the Pressure a value p, or hold "
            "the rim with an Adhesion and a Grip."
        )
    if not has_phi and any(np.any(each.grip) for each in traits):
        raise InputError("A Grip does not know your model's perfect crystal; write your own load.")
    return tuple(checked)


def require_balance(loads: Sequence[Load], units: Units | None) -> None:
    """Refuse loads that would carry the whole sheet away."""
    traits = [traits_of(load) for load in loads]
    lowest, highest = np.sum([each.pressures for each in traits], axis=0)
    rounding = 1e-12 * np.abs([each.pressures for each in traits]).sum()
    bears, is_pressed = sum(each.bears for each in traits), any(each.presses for each in traits)
    remedy = "add a Clamp, a Foundation or an Adhesion that holds it"
    if highest > bears + rounding and not is_pressed:
        pressure, most = (written(units, "MPa", "{:.3g}", x) for x in (highest, bears))
        remedy = f"its adhesion bears at most {most}, so use less" if bears else remedy
        if adhesion_range(loads, if_widened=True):
            remedy += ", or a shorter range: that was widened, which weakens its pull"
        raise InputError(
            f"A mean pressure of {pressure} would lift the whole sheet away; {remedy}."
        )
    if not bears and (lowest < -rounding or (is_pressed and highest <= rounding)):
        cause = "indenter" if is_pressed else "pressure"
        raise InputError(f"Nothing balances the {cause}, which pushes the sheet down; {remedy}.")
