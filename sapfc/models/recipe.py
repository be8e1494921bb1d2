"""From what a user says about a stack to its lattices, its interfaces and its box."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .. import _checks, _plausible
from .._checks import Reals
from ..errors import InputError, warn
from ..grid import Grid
from ..lattice import turned
from ..material import rescaled
from ..presets import PRESETS, preset, species_of
from ..unit_system import Units
from .interface import Interface, slip_stiffness, species_in
from .layered import tiled_grid
from .layering import Layering, distortions
from .moire import fitting_cell, has_moire, shortest_period
from .pairs import for_lattices, interface_between
from .strain import strain_matrix

_SIXTY = math.pi / 3
_LARGEST_MISMATCH = 0.2
# The default grid has so many points to the shortest moiré, and to the length √(μ/γ″) of a wall.
_POINTS_PER_PERIOD, _POINTS_PER_WALL = 24, 4
_EXACT = 1e-9
_PERCENT_FROM = 0.1  # no layer bears such a strain


class Recipe:
    """The checked arguments of a `Stack`."""

    def __init__(self, layers: Any, angles: Any, interfaces: Any, heterostrain: Any) -> None:
        if isinstance(layers, str) or not isinstance(layers, Sequence) or len(layers) < 2:
            raise InputError(f'layers is {layers!r}; give two or more, such as ["MoS2", "MoS2"].')
        self.layers = tuple(map(_sheet, layers))
        self.angles = _angles(angles, len(layers))
        self.heterostrain = None if heterostrain is None else _strains(heterostrain, len(layers))
        self._sizes = [x.length / self.layers[0].length for x in self.layers]
        if max(abs(b / a - 1) for a, b in pairwise(self._sizes)) > _LARGEST_MISMATCH:
            raise InputError(
                "Two neighbouring lattices differ by over 20%, so they have no moiré that a "
                "continuum can describe. Treat the lower one as a substrate, with an Adhesion."
            )
        # Each layer is so many times 60° from the lowest, and then a small twist.
        self._steps = np.cumsum([0, *np.rint(np.diff(self.angles) / _SIXTY).astype(int)])

        is_list = isinstance(interfaces, Sequence) and not isinstance(interfaces, str)
        given = list(interfaces) if is_list else [interfaces] * (len(layers) - 1)
        if len(given) != len(layers) - 1:
            raise InputError(
                f"There are {len(given)} interfaces for {len(layers)} layers; give "
                f"{len(layers) - 1}, or one that is not in a list."
            )
        pairs = zip(given, pairwise(self.layers), np.diff(self._steps) % 2, strict=True)
        self.interfaces = tuple(
            interface_between(each, *pair, bool(is_turned), self.layers[0])
            for each, pair, is_turned in pairs
        )
        _check_species(layers, self.interfaces)

    @classmethod
    def sheets_and_species(cls, layers: Any, interfaces: Any) -> tuple[Sequence[Units], list[Any]]:
        """Those of each layer, which do not depend on the angles."""
        given = interfaces if isinstance(interfaces, list | tuple) else [interfaces] * len(layers)
        turns = [_SIXTY * getattr(x, "antiparallel", False) for x in given]
        recipe = cls(
            layers, np.cumsum([0, *turns, *[0] * len(layers)])[: len(layers)], interfaces, None
        )
        return recipe.layers, recipe.layering(0.0).species

    def layering(self, orientation: float) -> Layering:
        """The lattices, after a further turn of the whole stack."""
        steps = self._steps + round((self.angles[0] + orientation) / _SIXTY)
        polarities, turn = (1 - 2 * (steps % 2)).tolist(), turned(np.eye(2), orientation)
        materials = [
            rescaled(sheet.material, sheet.energy / self.layers[0].energy, size)
            for sheet, size in zip(self.layers, self._sizes, strict=True)
        ]
        pairs = zip(self.interfaces, pairwise(polarities), strict=True)
        return Layering(
            materials,
            self._sizes,
            (np.add(self.angles, orientation) - _SIXTY * steps).tolist(),
            turn.T @ self._strain_of_each() @ turn,
            polarities,
            [for_lattices(interface, *signs) for interface, signs in pairs],
        )

    def boxed(self, cells: Any, spacing: float | None) -> tuple[Grid, dict[str, Any]]:
        """The grid of `Stack.twisted`, and the arguments of the stack that fits it."""
        own = self.layering(0.0)
        if not has_moire(own.distortions):
            raise InputError(
                "Stack.twisted needs a twist, a mismatch or a heterostrain, as equal layers have "
                "no moiré of their own. Give other angles, or give a grid to Stack."
            )
        cell = fitting_cell(own.distortions, np.abs(own.strains).max())
        fitted: dict[str, Any] = {"angles": self.angles, "heterostrain": self.heterostrain}
        if np.abs(cell.distortions - own.distortions).max() > _EXACT:
            fitted = self._fitted(own, cell.distortions)
        fitted |= {"layers": self.layers, "interfaces": self.interfaces}
        grid = tiled_grid(cell.sides, cells, spacing, self.usual_spacing(cell.distortions))
        return grid, fitted | {"orientation": cell.orientation}

    def usual_spacing(self, distortions: Reals | None = None) -> float:
        """One that resolves the walls, and the moirés of lattices with these W or of its own."""
        own = self.layering(0.0)
        distortions = own.distortions if distortions is None else distortions
        walls = (
            math.sqrt(min(x.shear_modulus for x in pair) / (slip_stiffness(interface) + 1e-100))
            for pair, interface in zip(pairwise(own.materials), own.interfaces, strict=True)
        )
        period = shortest_period(distortions) if has_moire(distortions) else math.inf
        return min(period / _POINTS_PER_PERIOD, min(walls) / _POINTS_PER_WALL) * (1 + _EXACT)

    def _fitted(self, own: Layering, wanted: Reals) -> dict[str, Any]:
        """The angles and strains that give the layers these W, with a warning that says so."""
        unstrained = distortions(own.turns, 0 * own.strains, own.sizes)
        rest = np.linalg.solve(unstrained, wanted)
        change = rest - (np.eye(2) - own.strains)
        twists = (change[:, 0, 1] - change[:, 1, 0]) / 2
        strains = np.eye(2) - np.array([turned(np.eye(2), -x) for x in twists]) @ rest
        strains[np.abs(strains) < 1e-14] = 0
        turn, strain = np.degrees(np.abs(twists).max()), np.abs(strains - own.strains).max()
        warn(
            f"To fit a periodic box, the angles change by up to {turn:.2g}° and the strains by up "
            f"to {100 * strain:.2g}%. The model's angles and heterostrain have the values used."
        )
        heterostrain = strains if strains[:-1].any() else strains[-1]
        return {"angles": self.angles + twists, "heterostrain": heterostrain}

    def _strain_of_each(self) -> Reals:
        strains = np.zeros((len(self.layers), 2, 2))
        if self.heterostrain is not None:
            strains[slice(None) if self.heterostrain.ndim == 3 else -1] = self.heterostrain
        return strains


def _sheet(layer: Any) -> Units:
    if isinstance(layer, Units):
        return layer
    if not isinstance(layer, str):
        raise InputError(
            f"A layer is {layer!r}; give the name of a preset, or a sapfc.units.Units."
        )
    return preset(_checks.choice("Each of layers", layer, PRESETS))


def _angles(given: Any, count: int) -> tuple[float, ...]:
    angles = _checks.array("angles", given)
    if angles.shape != (count,):
        raise InputError(f"angles is {given!r}; give one for each of the {count} layers.")
    return tuple(_plausible.twists("angles", angles).tolist())


def _strains(given: Any, count: int) -> Reals:
    strains = _checks.array("heterostrain", given).copy()
    if strains.shape not in ((2, 2), (count, 2, 2)):
        raise InputError(
            f"heterostrain has shape {strains.shape}; give the top layer's 2 × 2 matrix, such as "
            "[[0.003, 0], [0, 0]], or one such matrix for each layer."
        )
    for each in strains.reshape(-1, 2, 2):
        strain_matrix(each)
    if (largest := np.abs(strains).max()) >= _PERCENT_FROM:
        warn(
            f"heterostrain has {largest:g}, which is {largest:.0%}; give it as a fraction, such as "
            f"{largest / 100:g} for {largest:g}%."
        )
    strains.flags.writeable = False
    return strains


def _check_species(layers: Sequence[Any], interfaces: Sequence[Interface]) -> None:
    """Each layer's atoms must be the same for the interface under it and for that over it."""
    for n, layer in enumerate(layers):
        sides = (interfaces[m] for m in (n - 1, n) if 0 <= m < len(interfaces))
        found = {species_in(x)[k][:2] for x, k in zip(sides, (1, 0) if n else (0,), strict=False)}
        found |= {species_of(layer)[:2]} if isinstance(layer, str) else set()
        if len(found) > 1:
            kinds = " and ".join(sorted("-".join(x) for x in found))
            raise InputError(
                f"Layer {n} has the species {kinds} at once. Give each Interface the species of "
                "its lower layer and then those of its upper one."
            )
