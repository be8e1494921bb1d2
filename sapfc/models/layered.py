"""What a `Stack` and a `Bilayer` have in common: layers that lie on each other in one box."""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Reals
from .._engine.inputs import local_field
from ..dislocation import Dislocation, as_dislocations, by_layer
from ..errors import InputError, warn
from ..geometry import MongePatch
from ..grains.seeding import phase_factors
from ..grid import Grid, fast_size
from ..lattice import WAVE_VECTORS
from ..material import Material
from ..state import State
from .amplitude_model import SAPFC
from .coupling import Coupling
from .elastic_model import ElasticSheet
from .interface import best_phases
from .layering import Layering
from .model import Model, discretisation_of, features

# Beyond this the moiré is only a few lattice spacings wide.
LARGEST_TWIST = math.radians(15)
ONE_LAYER = (
    "This is for a single sheet; take one layer with model.layer(state, index), or on the command "
    "line with --layer."
)


class LayeredModel(Model, is_base=True):
    """A subclass sets `_layering` and `_moire_vectors` before it calls this constructor."""

    _layering: Layering
    _moire_vectors: Reals

    def crystal(
        self,
        *,
        dislocations: Iterable[Dislocation] = (),
        height: ArrayLike | None = None,
        shifts: ArrayLike | None = None,
        time: float = 0.0,
    ) -> State:
        """Make rigid crystals.

        Layers with a moiré have their rings over each other at the origin, as in AA stacking. Those
        without one are in their best stacking, and three such layers of graphene are Bernal (ABA).

        Args:
            dislocations: cores, each in its `layer`. The Burgers vectors of a layer sum to zero.
            height: that of the mid-plane, shape ``(ny, nx)``; by default it is flat.
            shifts: a rigid displacement of each layer from there, along the box's x and y, shape
                ``(layers, 2)``.
            time: t, in the model's times.

        Returns:
            The state, not yet relaxed.
        """
        layering, cores = self._layering, as_dislocations("dislocations", dislocations)
        phases = self._stacked_phases()
        if shifts is not None:
            shifts = _checks.array("shifts", shifts, (self._layers, 2))
            phases -= np.einsum("lni,li->ln", layering.wave_vectors, shifts)
        if features(self).has_displacement:
            if cores:
                raise InputError('Elastic layers have no dislocations; use kind="amplitudes".')
            u = -2 / 3 * phases @ WAVE_VECTORS * np.reshape(layering.sizes, (-1, 1))
            fields = {"displacement": np.multiply.outer(u, np.ones(self.slab.shape))}
        else:
            own = by_layer(cores, self._layers), layering.materials, layering.wave_vectors
            amplitudes = np.array(list(map(self._amplitudes, *own)))
            fields = {"amplitudes": amplitudes * np.exp(1j * phases)[..., None, None]}
        return self._state(fields, self._about(0.0 if height is None else height), time)

    def layer(self, state: State, index: int) -> tuple[Any, State]:
        """Take one layer by itself, for any analysis, picture or export of a single sheet.

        Its lengths are its own, in which its lattice spacing is a. They differ from the stack's by
        the mismatch, and its `units` allow for that.

        Args:
            state: a state of this model.
            index: that of the layer, from 0 for the lowest.

        Returns:
            An `SAPFC` or an `ElasticSheet`, whose strain turns the lattice as the layer's is
            turned, and its state.
        """
        if index not in range(self._layers):
            raise InputError(
                f"index is {index!r}; give 0 for the lowest layer, up to {self._layers - 1} for "
                "the highest."
            )
        state, layering, index = self._discretisation.checked(state), self._layering, int(index)
        material, units, q = layering.materials[index], self.units, 1 / layering.sizes[index]
        sheet = self._sheet(
            dataclasses.replace(self.grid, lx=q * self.grid.lx, ly=q * self.grid.ly),
            material.replace(kappa=material.kappa * q**2),
            layering.distortions[index] / q,
            units=units
            and dataclasses.replace(units, length=units.length / q, energy=units.energy / q**2),
            threads=self.threads,
        )
        name, factor = ("amplitudes", 1) if state.amplitudes is not None else ("displacement", q)
        fields = {name: factor * state.fields[name][index], "height": q * state.height[index]}
        return sheet, sheet.state(**fields, time=state.time)

    def wave_vectors(self, time: float = 0.0) -> Reals:
        """Give the reciprocal vectors of all lattices.

        Args:
            time: t, which makes no difference in this model.

        Returns:
            k_n of each layer, shape ``(layers, 3, 2)``.
        """
        return self._layering.wave_vectors

    def _stacked_phases(self) -> Reals:
        """Those of each layer's waves. Of two best stackings, the one that undoes the last slip."""
        slips = [np.zeros(3)]
        for interface, beats in zip(self._layering.interfaces, self._moire_vectors, strict=True):
            slip = best_phases(interface) * (not beats.any())
            has_twin = not any(interface.stacking[3:]) and len(set(interface.species)) == 1
            slips.append(-slip if has_twin and slip @ slips[-1] > 0 else slip)
        return np.cumsum(slips, axis=0)

    def _coupling(self) -> Coupling:
        layering, sheets = self._layering, []
        for n, (material, W) in enumerate(
            zip(layering.materials, layering.distortions, strict=True)
        ):
            own = [x for x in self.loads if x.layer % self._layers == n]
            loads = [dataclasses.replace(x, layer=0) for x in own]
            # The wave number of amplitudes takes up their lattice's size. A displacement has none.
            size = layering.sizes[n] if features(self).has_displacement else 1
            sheets.append(self._sheet(self.grid, material, size * W, loads=loads, units=self.units))
        return Coupling(sheets, layering, self._moire_vectors)

    def _sheet(self, grid: Grid, material: Material, distortion: Reals, **options: Any) -> Any:
        options |= {"height_mobility": self.height_mobility, "strain": np.eye(2) - distortion}
        if features(self).has_displacement:
            return ElasticSheet(grid, material, comm=self.comm, **options)
        options |= {"amplitude_mobility": self.fields()["amplitudes"].mobility}
        return SAPFC(grid, material, force="variational", comm=self.comm, **options)

    def _amplitudes(self, cores: list[Dislocation], material: Material, waves: Reals) -> Any:
        alone = [dataclasses.replace(core, layer=0) for core in cores]
        factors = phase_factors(self.slab, waves, dislocations=alone, for_amplitudes=True)
        return material.phi * factors

    def _state(self, fields: dict[str, Any], height: ArrayLike | None, time: float) -> State:
        height = self._about(0.0) if height is None else height
        return self._discretisation.copied(fields | {"height": height}, time)

    def _about(self, middle: ArrayLike) -> Reals:
        """The heights of layers that are at their distances d₀, across a mid-plane."""
        levels = self._layering.levels[:, None, None]
        is_level = np.ndim(middle) == 0
        middle = local_field(self._discretisation.workspace, "height", middle)
        if is_level:
            return middle + levels
        patch = MongePatch(self.grid, middle, threads=self.threads, comm=self.comm)
        return middle + levels * patch.area_element


def tiled_grid(cell: Any, cells: Any, spacing: float | None, usual: float) -> Grid:
    """The grid of so many `cells` with these sides, at the `usual` spacing unless one is given."""
    counts = [_checks.integer("cells", n, minimum=1) for n in _checks.array("cells", cells, (2,))]
    step = usual if spacing is None else _checks.positive("spacing", spacing)
    lx, ly = np.multiply(cell, counts)
    return Grid(nx=fast_size(lx / step), ny=fast_size(ly / step), lx=lx, ly=ly)


def warn_of_large_twist(angle: float, remedy: str = "") -> None:
    """Warn if the moiré of this twist is too short for a continuum."""
    if abs(angle) > LARGEST_TWIST:
        warn(
            f"A twist of {math.degrees(angle):.4g}° is beyond the small twists for which the "
            f"energy between the layers holds. {remedy or 'Use a smaller twist, or atoms.'}"
        )


def coupling_of(model: Model) -> Coupling:
    """That of a model with several layers."""
    if (coupling := discretisation_of(model).coupling) is None:
        raise InputError("A single sheet has no stacking; this is for a Stack or a Bilayer.")
    return coupling


def refuse_layers(model: Model) -> None:
    """For all that takes a single sheet only."""
    if features(model).layers > 1:
        raise InputError(ONE_LAYER)
