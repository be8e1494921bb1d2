"""The layers among atoms, and the lattice of each."""

import math
from typing import NamedTuple

import numpy as np

from ..._checks import Reals
from ...analysis.graphs import groups
from ...errors import InputError, warn
from ...lattice import LATTICE_SPACING, turned
from ...presets import PRESETS, Species, species_of
from .bonds import bond_order, sublattices
from .cell import Sheet
from .dichalcogenide import as_honeycomb
from .layer import neighbours, single_layer

# The mean of exp(6iθ) over the bonds is 1 in a perfect crystal, and far less in a polycrystal.
_LEAST_ORDER = 0.7
_REACH = 1.45  # in bonds; layers are over two apart
# ASE gives these to the numbered types of LAMMPS, and arrays have none.
_NAMELESS = {"", "H", "He", "Li", "Be"}


class Honeycomb(NamedTuple):
    """One layer.

    Attributes:
        bonds: the vectors to the three nearest neighbours of each site.
        is_metal: for each site of a dichalcogenide, or else None.
    """

    sheet: Sheet
    bonds: Reals
    is_metal: np.ndarray | None

    @property
    def spacing(self) -> float:
        """Its lattice constant, measured along its surface."""
        return math.sqrt(3) * float(np.linalg.norm(self.bonds, axis=2)[self._is_bond].mean())

    @property
    def symbols(self) -> np.ndarray:
        """The chemical symbol of each site, or an empty text."""
        return self.sheet.symbols[self.sheet.source]

    def sublattices(self, angle: float) -> Reals:
        """For a lattice at this angle, +1 where the phases of its waves are 120°, and else −1."""
        return sublattices(self.bonds * self._is_bond[..., None], angle)

    def angle(self, number: int) -> float:
        """That of its lattice, up to 60°."""
        order = bond_order(self.bonds[self._is_bond])
        if abs(order) < _LEAST_ORDER:
            raise InputError(
                f"Layer {number} is no single crystal, and a Stack has no grains; import that "
                "layer alone, with from_atoms."
            )
        return float(np.angle(order)) / 6

    def distortion(self, angle: float) -> Reals:
        """The mean W, which takes a vector r in the plane to the X of the model's lattice."""
        step = math.pi / 3
        ideal = step * np.rint((self._directions[self._is_bond] - angle) / step - 0.5) + step / 2
        at_rest = LATTICE_SPACING / math.sqrt(3) * np.column_stack([np.cos(ideal), np.sin(ideal)])
        stretch = np.linalg.lstsq(at_rest, self.bonds[self._is_bond][:, :2], rcond=None)[0]
        return np.linalg.inv(stretch).T

    @property
    def _directions(self) -> Reals:
        return np.arctan2(self.bonds[..., 1], self.bonds[..., 0])

    @property
    def _is_bond(self) -> np.ndarray:
        lengths = np.linalg.norm(self.bonds, axis=2)
        return lengths < 1.3 * np.median(lengths)


def layers_of(sheet: Sheet) -> list[Honeycomb]:
    """The networks of bonded atoms, from the bottom."""
    sheet, is_metal, _ = as_honeycomb(sheet)
    distances, others, _ = neighbours(sheet.points, sheet.box, 4)
    tail, column = np.nonzero(distances < _REACH * np.median(distances[:, :3]))
    network = groups(tail, others[tail, column], len(others))
    sizes = np.bincount(network)
    if (stray := (sizes < 0.25 * sizes.max())[network]).any():
        raise InputError(f"Some atoms belong to no layer: {sheet.name(stray)}. Remove them.")
    if len(sizes) < 2:
        raise InputError(
            "The atoms are one bonded network, and a Stack needs two or more layers; use "
            "from_atoms for a single layer."
        )
    levels = np.bincount(network, sheet.points[:, 2]) / sizes
    return [_honeycomb(sheet, is_metal, network == n) for n in np.argsort(levels)]


def _honeycomb(sites: Sheet, is_metal: np.ndarray | None, which: np.ndarray) -> Honeycomb:
    sheet, _ = single_layer(sites.only(which), honeycomb=True)
    if is_metal is not None:
        is_metal = is_metal[np.isin(sites.source, sheet.source) & which]
    return Honeycomb(sheet, neighbours(sheet.points, sheet.box, 3)[2], is_metal)


def preset_of(layer: Honeycomb, number: int) -> str:
    """The sheet that has this layer's species."""
    found = set(layer.symbols.tolist())
    for name in PRESETS:
        species = species_of(name)
        if found == set(species[:2]) and bool(species.thickness) == (layer.is_metal is not None):
            return name
    cause = "has no species" if found == {""} else f"of {', '.join(sorted(found))} is no preset"
    raise InputError(
        f'Layer {number} {cause}; give layers, from the bottom, such as ["MoS2", "MoS2"]. The '
        "types of a LAMMPS file without masses are read as H, He and so on."
    )


def lattice_angle(layer: Honeycomb, species: Species, number: int, near: float) -> float:
    """The angle of a layer as a `Stack` takes it. Of those that are alike, the one `near` this."""
    if bool(species.thickness) != (layer.is_metal is not None):
        planes = "one atomic plane" if layer.is_metal is None else "three atomic planes"
        raise InputError(
            f"Layer {number} has {planes}, unlike a sheet of {species.first} and "
            f"{species.second}; correct layers."
        )
    angle, period, found = layer.angle(number), math.pi / 3, set(layer.symbols.tolist())
    if species.is_polar:
        is_first = layer.symbols == species.first if layer.is_metal is None else layer.is_metal
        if layer.is_metal is None and len(found) == 2 and found <= _NAMELESS:
            is_first = layer.symbols == min(found, key=["H", "He", "Li", "Be"].index)
            warn(
                f"The atoms of layer {number} have only numbered types, so the lower one is taken "
                f"for {species.first}. If that is wrong, give the atoms their symbols."
            )
        if not 0.4 < is_first.mean() < 0.6:
            raise InputError(
                f"The atoms of layer {number} do not say which are {species.first} and which "
                f"{species.second}; give an ase.Atoms with these symbols."
            )
        angle += period * (layer.sublattices(angle)[is_first].mean() < 0)
        period *= 2
    if others := found - _NAMELESS - set(species[:2]):
        warn(
            f"Layer {number} has atoms of {', '.join(sorted(others))}, but is given the constants "
            f"of {species.first} and {species.second}; correct layers if that is a mistake."
        )
    return angle - period * round((angle - near) / period)


def angle_and_strain(distortion: Reals, near: float) -> tuple[float, Reals]:
    """The turn R and the symmetric E for which W = R (1 − E), with the turn `near` an angle."""
    (a, b), (c, d) = distortion
    angle = math.atan2(b - c, a + d)
    strain = np.eye(2) - turned(np.eye(2), -angle) @ distortion
    return round(near + math.remainder(angle - near, math.pi / 3), 15) + 0.0, strain
