"""Layers of atoms as a `Stack`, with the twist, strain, displacement and height of each."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._checks import Complexes, Reals
from ..._engine.machine import require_memory
from ...analysis import periodic
from ...analysis.spline import Spline
from ...defects.plasticity import nearest_whole_turns
from ...errors import InputError, warn
from ...grid import Grid, fast_size
from ...lattice import CELL_HEIGHT, LATTICE_SPACING, WAVE_VECTORS
from ...models import Interface, Stack
from ...models.interface import THIRD
from ...models.layered import coupling_of
from ...models.recipe import Recipe
from ...state import State
from ...unit_system import Units
from .cell import laid_flat
from .honeycombs import Honeycomb, angle_and_strain, lattice_angle, layers_of, preset_of
from .interpolation import field_through

# It hides the shift between the two sublattices, which is no part of a continuum.
_BLUR = 0.45 * LATTICE_SPACING
_FEWEST_POINTS = 8
# Mean strains that deserve a warning, and that show another material or unit.
_NOTABLE_STRAIN, _IMPOSSIBLE_STRAIN = 1e-3, 0.1
_LARGEST_MISS = math.radians(60)  # of a wave's phase, or a quarter of a bond


def stack_from_atoms(
    atoms: Any,
    layers: Sequence[str | Units] | None = None,
    *,
    box: ArrayLike | None = None,
    lattice_constant: float | None = None,
    interfaces: Sequence[Interface | str | None] | Interface | str | None = None,
    kind: str = "elastic",
    spacing: float | None = None,
    **options: Any,
) -> tuple[Stack, State]:
    """A stack and a state that follow two or more layers of atoms, rigid or relaxed.

    The angle and the mean strain of each layer are measured from its bonds. Its displacement and
    its height are smooth fields through its atoms.

    Args:
        atoms: an `ase.Atoms`, or rows (x, y, z), in Å. Each layer is a single crystal.
        layers: from the bottom, the name of a preset or the `Units` of each. By default they follow
            from the chemical symbols.
        box: the periodic sides (lx, ly). By default ASE's cell, repeated until it is rectangular.
        lattice_constant: that of the lowest layer at rest, in the unit of the positions. All
            lengths are scaled so that it becomes the model's. By default they are kept, and a
            warning says if that strains the stack.
        interfaces: as in `Stack`.
        kind: "elastic", or "amplitudes" for layers that have dislocations.
        spacing: the largest distance between grid points, in the model's lengths.
        **options: further arguments of `Stack`, such as `height_mobility`.

    Returns:
        The model, and its state at time zero, with the mean height at zero.

    Examples:
        >>> pair = sapfc.Stack.twisted(["MoS2", "MoS2"], angles=[0, 2 * np.arcsin(0.5 / 37**0.5)])
        >>> path = sapfc.io.write_xyz(pair, pair.crystal(), "pair.xyz")
        >>> points = np.loadtxt(path, skiprows=2, usecols=(1, 2, 3))
        >>> box = pair.units.from_model([pair.grid.lx, pair.grid.ly], "Å")
        >>> model, state = sapfc.io.stack_from_atoms(points, ["MoS2", "MoS2"], box=box)
        >>> print(np.degrees(np.diff(model.angles)).round(2))
        [9.43]
    """
    if options.get("comm") is not None:
        raise InputError("stack_from_atoms builds whole fields; call it without comm.")
    for name in sorted({"angles", "heterostrain", "orientation", "cells"} & options.keys()):
        raise InputError(f"The atoms give the box, the angles and the strains; leave {name} out.")
    found = layers_of(laid_flat(atoms, box))
    layers = [preset_of(x, n) for n, x in enumerate(found)] if layers is None else layers
    if isinstance(layers, str) or not isinstance(layers, Sequence) or len(layers) != len(found):
        raise InputError(
            f"The atoms form {len(found)} layers, but layers is {layers!r}; give a list with a "
            "preset or the Units of each, or leave it out."
        )
    sheets, species = Recipe.sheets_and_species(layers, interfaces)
    angles: list[float] = []
    for n, (layer, own) in enumerate(zip(found, species, strict=True)):
        angles.append(lattice_angle(layer, own, n, near=angles[-1] if n else 0.0))
    scale = _scale(found, sheets, lattice_constant)
    sides = scale * np.array(found[0].sheet.box)
    lattices = [
        _periodic_lattice(
            layer.distortion(angle) / scale, angle, sides, x.length / sheets[0].length
        )
        for layer, angle, x in zip(found, angles, sheets, strict=True)
    ]
    angles, strains = map(list, zip(*lattices, strict=True))
    if spacing is None and kind == "amplitudes":
        spacing = min(x.material.grid_spacing for x in sheets)
    elif spacing is None:
        usual = Recipe(layers, angles, interfaces, strains).usual_spacing()
        spacing = min(usual, sides.min() / _FEWEST_POINTS)
    nx, ny = (fast_size(side / _checks.positive("spacing", spacing)) for side in sides)
    require_memory(400 * len(found) * nx * ny, f"A grid of {nx} × {ny} points")
    grid = Grid(nx=nx, ny=ny, lx=sides[0], ly=sides[1])
    options |= {"angles": angles, "heterostrain": strains, "interfaces": interfaces, "kind": kind}
    model = Stack(grid, layers, **options)
    fields, heights = zip(*(_fields(model, n, x, scale) for n, x in enumerate(found)), strict=True)
    given: dict[str, Any] = {"displacement" if kind == "elastic" else "amplitudes": fields}
    return model, model.state(**given, height=np.array(heights) - np.mean(heights))


def _scale(found: list[Honeycomb], sheets: Sequence[Units], lattice_constant: Any) -> float:
    """The model's lengths to one of the atoms'."""
    scale = 1 / sheets[0].length
    if lattice_constant is not None:
        scale = LATTICE_SPACING / _checks.positive("lattice_constant", lattice_constant)
    at_rest = [LATTICE_SPACING * x.length / sheets[0].length / scale for x in sheets]
    strains = np.divide([x.spacing for x in found], at_rest) - 1
    if abs(strains[worst := int(np.abs(strains).argmax())]) > _IMPOSSIBLE_STRAIN:
        raise InputError(
            f"Layer {worst} has a lattice constant of {found[worst].spacing:.4g}, and not "
            f"{at_rest[worst]:.4g}; correct layers, or give lattice_constant in the unit of the "
            "positions."
        )
    if lattice_constant is None and abs(strains.mean()) > _NOTABLE_STRAIN:
        warn(
            f"The atoms have a mean strain of {strains.mean():.2%} against the model's lattice. If "
            f"they are at rest, pass lattice_constant={at_rest[0] * (1 + strains.mean()):.5g}; to "
            f"keep the strain, pass {at_rest[0]:.5g}."
        )
    return scale


def _periodic_lattice(mean: Reals, near: float, sides: Reals, size: float) -> tuple[float, Reals]:
    """The angle and the strain of the lattice that fits the box, and is nearest to this W."""
    turns = WAVE_VECTORS @ mean * sides / math.tau
    whole = np.transpose([nearest_whole_turns(x) for x in turns.T])
    distortion = np.linalg.pinv(WAVE_VECTORS) @ whole * math.tau / sides
    return angle_and_strain(size * distortion, near)


def _fields(model: Stack, number: int, layer: Honeycomb, scale: float) -> tuple[Any, Reals]:
    """The displacement or the amplitudes of one layer, and its height."""
    grid, layering = model.grid, coupling_of(model).layering
    points = periodic.wrap(scale * layer.sheet.points, (grid.lx, grid.ly))
    phases = THIRD * layer.sublattices(layering.turns[number])
    at_atoms = np.exp(1j * (phases - layering.wave_vectors[number] @ points[:, :2].T))
    *waves, height = field_through(grid, points, np.vstack([at_atoms, points[:, 2]]), blur=_BLUR)
    if model.kind == "amplitudes":
        return layering.materials[number].phi * np.array(waves), height.real

    first, second = (_unwrapped(x, number) for x in waves[:2])
    fitted = np.array([Spline(grid, x).at(*points[:, :2].T) for x in (first, second)])
    misses = np.abs(np.angle(at_atoms[:2] * np.exp(-1j * fitted))).max(axis=0) > _LARGEST_MISS
    area = grid.lx * grid.ly * np.linalg.det(layering.distortions[number])
    sites = round(4 * area / (LATTICE_SPACING * CELL_HEIGHT))
    if misses.any() or sites != len(points):
        where = f" Those off it are {layer.sheet.name(misses)}." if misses.any() else ""
        warn(
            f"Layer {number} has {len(points)} sites, and the elastic sheet has a perfect lattice "
            f"of {sites}, without their point defects.{where}"
        )
    phases = np.array([first, second, -first - second])
    return -2 / 3 * layering.sizes[number] * np.tensordot(WAVE_VECTORS.T, phases, 1), height.real


def _unwrapped(wave: Complexes, number: int) -> Reals:
    """Its phase as a smooth periodic field, which exists only without dislocations."""
    phase = np.angle(wave)
    phase[:, 0] = np.unwrap(phase[:, 0])
    phase = np.unwrap(phase, axis=1)
    if any(np.abs(phase - np.roll(phase, 1, axis)).max() > math.pi for axis in (0, 1)):
        raise InputError(
            f"Layer {number} has dislocations, which an elastic sheet cannot hold; use "
            'kind="amplitudes".'
        )
    return phase
