"""The atoms of a bilayer's two layers."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import analysis
from ..._checks import Reals
from ...analysis.spline import Spline
from ...models import SAPFC, Bilayer, Model
from ...models.interface import best_phases
from ...state import State
from .exporting import fault

_SLACK = 0.02  # of a turn


class Layer(NamedTuple):
    """A layer as a single sheet, with `atoms` in its own lengths; `size` makes them the pair's."""

    model: SAPFC
    state: State
    atoms: Reals
    size: float
    species: NDArray[np.str_]


def layers(model: Bilayer, state: State) -> list[Layer]:
    """The lower and the upper one."""
    # A honeycomb's two atoms are where the phases of its waves are ±120°. At the best stacking the
    # upper layer's phases are ahead by the best ones, which says which atoms meet.
    ahead = int(np.sign(np.sin(best_phases(model.interface)).sum().round(6)))
    found = []
    for index, first in enumerate((ahead or 1, -ahead or 1)):
        sheet, own = model.layer(state, index)
        atoms, symbols = analysis.atoms(sheet, own), model.interface.species[2 * index :]
        is_second = (first * _waves(sheet, own, atoms).imag < 0) & (sheet.material.phi < 0)
        species = np.where(is_second, symbols[1], symbols[0])
        found.append(Layer(sheet, own, atoms, model.grid.lx / sheet.grid.lx, species))
    return found


def as_pair(model: Model) -> Bilayer | None:
    """The model, if it has two layers to write."""
    return model if isinstance(model, Bilayer) else None


def pair_fault(model: Bilayer, both: list[Layer], scale: float) -> str | None:
    """What is wrong with the atoms in the periodic box, if anything."""
    turns = model.wave_vectors() * (model.grid.lx, model.grid.ly) / math.tau
    if np.abs(turns - turns.round()).max() < _SLACK:
        faults = (fault(x.model, x.state, x.atoms, scale * x.size) for x in both)
        return next((f"In layer {n}: {text}" for n, text in enumerate(faults) if text), None)
    remedy = "Use the atoms as a flake, with open edges."
    if model.angle and not model.interface.mismatch and model.heterostrain is None:
        # Equal lattices share the moiré's period where sin(θ/2) = 1 / 2√(3m² + 3m + 1).
        m = max(1, round(math.sqrt(max(1 / math.sin(model.angle / 2) ** 2 - 1, 0) / 12) - 0.5))
        angle = math.copysign(2 * math.asin(0.5 / math.sqrt(3 * m**2 + 3 * m + 1)), model.angle)
        remedy = f"The nearest twist that is has angle={angle:.10g} ({math.degrees(angle):.8g}°)."
    return f"The box is not commensurate, so the atoms do not match across its edges. {remedy}"


def _waves(sheet: SAPFC, state: State, atoms: Reals) -> NDArray[np.complex128]:
    """Σ η_n exp(ik_n·r) / φ at each atom."""
    assert state.amplitudes is not None
    amplitudes = np.array([Spline(sheet.grid, x).at(*atoms[:, :2].T) for x in state.amplitudes])
    waves = amplitudes * np.exp(1j * sheet.wave_vectors() @ atoms[:, :2].T)
    return waves.sum(axis=0) / sheet.material.phi
