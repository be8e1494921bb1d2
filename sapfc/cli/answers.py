"""What a run was for: the lines of its summary that only some sheets have."""

import json
import tomllib

import numpy as np

from .._engine.machine import Communicator
from ..analysis import bubble, formation_energy, stacking
from ..analysis.bubbles import has_bubble
from ..analysis.formation import has_core_energy
from ..io.run_file.stored import RunFile
from ..loads.load import traits_of
from ..loads.substrates import adhesion_range
from ..models import Model, features
from ..state import State
from ..unit_system import written


def answers(run: RunFile, model: Model, state: State) -> dict[str, str]:
    """Those for the last frame, which is `state`. Every rank must call it."""
    units, grid, energy = model.units, run.grid_at(-1), run.series["energy/deformation"][-1]
    facts, formation = {}, energy
    if has_core_energy(model):
        formation = formation_energy(run.strained(model, len(run.times) - 1), state)
        facts["formation energy"] = written(units, "eV", "{:.6g}", formation)
    if (strain := run.series["strain"][-1]).any():
        stress = run.series["mean_stress"][-1]
        stress = np.where(np.abs(stress) > 1e-9 * np.abs(stress).max(), stress, 0).flat[[0, 1, 3]]
        facts["strain"] = str((strain.round(9) + 0.0).tolist())
        facts["mean stress"] = written(units, "N/m", "xx {:.4g}, xy {:.4g}, yy {:.4g}", *stress)
        facts |= _moduli(run, model)
    if _is_bicrystal(run):
        facts["boundary energy"] = written(units, "eV/nm", "{:.5g}", formation / (2 * grid.ly))
    if has_bubble(model):
        facts["bubble"] = _in_words(bubble(model, state))
    elif widening := adhesion_range(model.loads, if_widened=True):
        facts["adhesion"] = f"range widened to {written(units, 'nm', '{:.3g}', widening)}"
    facts["snap-throughs"] = ", ".join(f"t = {time:.6g}" for time in run.snaps)
    for n, load in enumerate(model.loads):
        if traits_of(load).presses or traits_of(load).acts_on_crystal:
            force = written(
                units, "nN", "({:.4g}, {:.4g}, {:.4g})", *run.series["loads/force"][-1, n]
            )
            facts[f"force of load {n}"] = force
    if features(model).layers > 1:
        facts["energy per area"] = written(units, "meV/Å²", "{:.5g}", energy / (grid.lx * grid.ly))
        facts["mid-plane"] = extent(model, state.height.mean(axis=0))
        facts |= _registry(model, state)
    return facts


def extent(model: Model, heights: np.ndarray) -> str:
    """The least and the largest of heights that the ranks share."""
    ends = [-heights.min(initial=np.inf), heights.max(initial=-np.inf)]
    depth, top = Communicator(model.comm).max(ends)
    return written(model.units, "Å", "{:.4g} to {:.4g}", -depth, top)


def _moduli(run: RunFile, model: Model) -> dict[str, str]:
    """Y and ν between the first two frames, if they differ by a pull with free sides."""
    if len(run.times) < 2:
        return {}
    names = "strain", "mean_stress", "energy/deformation"
    strain, stress, energy = (run.series[name][1] - run.series[name][0] for name in names)
    i = int(np.abs(stress.diagonal()).argmax())
    pull, j = strain[i, i], 1 - i
    is_uniaxial = abs(pull) > 1e-9 and np.abs(stress[j]).max() < 1e-4 * abs(stress[i, i])
    # A sheet that is still settling, or that flows, does not store the work, and has no moduli.
    work = run.series["mean_stress"][:2, i, i].mean() * pull * run.grid.lx * run.grid.ly
    if not (is_uniaxial and abs(energy - work) < 0.05 * abs(work)):
        return {}
    modulus = written(model.units, "N/m", "{:.4g}", stress[i, i] / pull)
    ratio = -strain[j, j] / pull
    return {"moduli": f"Y {modulus} and ν {ratio:.3g}, over the first {100 * pull:.2g}% of strain"}


def _registry(model: Model, state: State) -> dict[str, str]:
    """The stacking needs whole fields."""
    if Communicator(model.comm).size > 1:
        return {"difference of h": extent(model, np.diff(state.height, axis=0))}
    facts: dict[str, str] = {}
    for index in range(features(model).layers - 1):
        found = stacking(model, state, interface=index)
        where = f" {index} to {index + 1}" * (features(model).layers > 2)
        facts |= {f"gap{where}": extent(model, found.gap), f"stacking{where}": _in_words(found)}
    return facts


def _in_words(result: object) -> str:
    """What stands after the colon in a repr such as <Bubble: height 2>."""
    return repr(result).partition(": ")[2].removesuffix(">")


def _is_bicrystal(run: RunFile) -> bool:
    """A configuration is kept as its text, or as JSON if it was a dictionary."""
    read = json.loads if run.configuration.startswith("{") else tomllib.loads
    try:
        return "bicrystal" in read(run.configuration)
    except ValueError:
        return False
