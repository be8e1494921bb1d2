"""Make the atoms of a stack periodic. The model needs only its moirés to fit the box."""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._checks import Reals
from ...analysis import inputs
from ...defects.plasticity import nearest_whole_turns
from ...lattice import WAVE_VECTORS
from ...models import Model
from ...models.layered import coupling_of
from ...state import State

_EXACT = 1e-11  # of a turn; with more, an atom on the edge of the box may be counted twice
_NOTABLE = 1e-6  # a relative change
# The most by which the box, and so each twist, and the strain of any layer may change.
_MOST_SCALING, _MOST_STRAIN = 0.02, 5e-4


class Layers(NamedTuple):
    """Each as a single sheet; why they are not periodic, or what was changed to make them so."""

    sheets: list[tuple[Model, State]]
    misfit: str | None = None
    note: str | None = None


class _Fit(NamedTuple):
    strain: float
    scaling: float
    distortions: Reals


def commensurate_layers(model: Model, state: State) -> Layers:
    """The layers in the nearest box that their lattices fit, if that is near."""
    layering, box = coupling_of(model).layering, np.array([model.grid.lx, model.grid.ly])
    sheets = [inputs.layer_of(model, state, n) for n in range(len(layering.sizes))]
    turns = layering.wave_vectors * box / math.tau
    if np.abs(turns - turns.round()).max() < _EXACT:
        return Layers(sheets)
    near = [x for x in _fits(turns, box, layering.distortions) if x.strain < _MOST_STRAIN]
    fit = min(near, key=lambda x: (x.strain > _NOTABLE, abs(x.scaling - 1)), default=None)
    if fit is None or abs(fit.scaling - 1) > _MOST_SCALING:
        return Layers(sheets, misfit=_misfit(model))

    snapped = []
    for (sheet, own), W, size in zip(sheets, fit.distortions, layering.sizes, strict=True):
        lx, ly = fit.scaling * box / size
        grid = dataclasses.replace(sheet.grid, lx=lx, ly=ly)
        snapped.append((sheet.replace(grid=grid, strain=np.eye(2) - size * W), own))
    if max(abs(fit.scaling - 1), fit.strain) <= _NOTABLE:
        return Layers(snapped)
    old, new = (_twists(x) for x in (layering.distortions, fit.distortions))
    strained = f", and the strains by up to {100 * fit.strain:.2g}%" * (fit.strain > _NOTABLE)
    return Layers(snapped, note=f"the twist changes from {old} to the commensurate {new}{strained}")


def _fits(turns: Reals, box: Reals, distortions: Reals) -> Iterator[_Fit]:
    """Boxes that are a little larger or smaller, and hold the same moirés."""
    beats = np.rint(turns - turns[0])
    for most in np.abs(turns[0]).max(axis=0):
        for count in {max(math.floor(most), 1), math.ceil(most)}:
            lowest = np.transpose([nearest_whole_turns(x * count / most) for x in turns[0].T])
            fitted = np.linalg.pinv(WAVE_VECTORS) @ (lowest + beats) * math.tau / box
            stretches = np.linalg.svd(np.linalg.solve(distortions, fitted), compute_uv=False)
            scaling = float(stretches.mean())
            yield _Fit(float(np.abs(stretches / scaling - 1).max()), scaling, fitted / scaling)


def _twists(distortions: Reals) -> str:
    (a, b), (c, d) = distortions.transpose(1, 2, 0)
    return ", ".join(
        f"{x + 0.0:.6g}°" for x in np.degrees(np.diff(np.arctan2(b - c, a + d))).round(9)
    )


def _misfit(model: Model) -> str:
    layering, remedy = coupling_of(model).layering, "Use the atoms as a flake, with open edges."
    twists = {round(abs(x), 12) for x in np.diff(layering.turns).tolist()} - {0.0}
    if len(twists) == 1 and not (np.ptp(layering.sizes) or layering.strains.any()):
        # Equal lattices share the moiré's period where sin(θ/2) = 1 / 2√(3m² + 3m + 1).
        twist = max(np.diff(layering.turns), key=abs)
        m = max(1, round(math.sqrt(max(1 / math.sin(twist / 2) ** 2 - 1, 0) / 12) - 0.5))
        angle = math.copysign(2 * math.asin(0.5 / math.sqrt(3 * m**2 + 3 * m + 1)), twist)
        remedy = f"The nearest twist that is has angle={angle:.10g} ({math.degrees(angle):.8g}°)."
    return f"The box is not commensurate, so the atoms do not match across its edges. {remedy}"
