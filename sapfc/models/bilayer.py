"""Two crystalline sheets, one on the other."""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _plausible
from .._checks import Reals
from .._engine.inputs import local_field
from ..dislocation import Dislocation, as_dislocations, by_layer
from ..errors import InputError, warn
from ..geometry import MongePatch
from ..grains.orientation import strain_of
from ..grains.seeding import phase_factors
from ..grid import Grid, fast_size
from ..lattice import WAVE_VECTORS, turned
from ..loads.load import Load
from ..material import Material
from ..state import State
from ..unit_system import Units
from .amplitude_model import SAPFC
from .coupling import Coupling
from .fields import Amplitudes, Density
from .interface import Interface, best_phases
from .model import Model, features
from .moire import beats, fits, layer_waves, moire_cell, strained_cell
from .strain import strain_matrix

# A wall between domains is a few hundred lengths wide, and a small moiré is smooth.
_POINTS_PER_PERIOD, _WIDEST_SPACING = 24, 24.0
# Beyond this the moiré is only a few lattice spacings wide.
_LARGEST_TWIST = math.radians(15)
ONE_LAYER = (
    "This is for a single sheet; take one of the bilayer's with model.layer(state, 0) or 1, or on "
    "the command line with --layer."
)


class Bilayer(Model, name="bilayer"):
    """Two sAPFC layers with the variational force, coupled through their stacking and their gap.

    Its states have ``amplitudes[layer, n, y, x]`` and ``height[layer, y, x]``; layer 0 is the
    lower.

    Args:
        grid: the periodic box, which the moiré must fit. `twisted` makes one.
        material: that of the lower layer, and of the upper unless the interface has its own.
        interface: the coupling.
        angle: the twist θ, in radians. The lower layer is turned by −θ/2 and the upper by θ/2.
        orientation: a further turn of both, in radians.
        heterostrain: the 2 × 2 matrix E of a displacement u = E·r of the upper layer.
        height_mobility: M_h; zero holds both surfaces fixed, and leaves the gap's energy out.
        amplitude_mobility: M_η.
        loads: substrates, pressures, indenters and grips, each on its `layer`.
        units: as in `SAPFC`; by default those of the interface.
        threads: the most threads to use; by default, as many as this process is allowed.
        comm: an mpi4py communicator whose ranks share the sheet.

    Attributes:
        moire_vectors: Δk_n, the upper layer's wave vectors less the lower one's, shape ``(3, 2)``.

    Examples:
        >>> graphene = sapfc.units.preset("graphene")
        >>> interface = sapfc.Interface.graphene(graphene)
        >>> model = sapfc.Bilayer.twisted(graphene.material, interface, angle=np.radians(2))
        >>> sapfc.relax(model, model.crystal()).state.height.shape
        (2, 24, 48)
    """

    _layers = 2

    def __init__(
        self,
        grid: Grid,
        material: Material,
        interface: Interface,
        *,
        angle: float = 0.0,
        orientation: float = 0.0,
        heterostrain: ArrayLike | None = None,
        height_mobility: float = 0,
        amplitude_mobility: float = 1,
        loads: Iterable[Load] = (),
        units: Units | None = None,
        threads: int | None = None,
        comm: Any = None,
    ) -> None:
        self.interface = _checks.instance("interface", interface, Interface)
        self.angle = _checks.number("angle", angle)
        self.orientation = _checks.number("orientation", orientation)
        _check_turns(self.angle, self.orientation)
        self.heterostrain = None if heterostrain is None else strain_matrix(heterostrain)
        self.amplitude_mobility = _checks.non_negative("amplitude_mobility", amplitude_mobility)
        self.moire_vectors = beats(_checks.instance("grid", grid, Grid), *self._lattices())
        self.moire_vectors.flags.writeable = False
        _warn_of_large_twist(interface, self.angle)
        super().__init__(
            grid,
            material,
            height_mobility=height_mobility,
            force="variational",
            loads=loads,
            units=units or interface.units,
            threads=threads,
            comm=comm,
        )

    def fields(self) -> dict[str, Amplitudes | Density]:
        return {"amplitudes": Amplitudes(self.amplitude_mobility), "mean_density": Density(0)}

    def _coupling(self) -> Coupling:
        sheets = [
            SAPFC(
                self.grid,
                material,
                height_mobility=self.height_mobility,
                amplitude_mobility=self.amplitude_mobility,
                strain=strain_of(self.wave_vectors()[n]),
                force="variational",
                loads=[dataclasses.replace(x, layer=0) for x in self.loads if x.layer % 2 == n],
                units=self.units,
                comm=self.comm,
            )
            for n, material in enumerate(materials(self))
        ]
        waves = turned(WAVE_VECTORS, self.orientation)
        return Coupling(sheets, self.interface, waves, self.moire_vectors)

    @classmethod
    def twisted(
        cls,
        material: Material,
        interface: Interface,
        *,
        angle: float,
        cells: tuple[int, int] = (1, 1),
        spacing: float | None = None,
        height_mobility: float = 0,
        **options: Any,
    ) -> "Bilayer":
        """Make a twisted pair in the box of its own moiré, which every angle has.

        Args:
            material: that of the lower layer.
            interface: the coupling.
            angle: the twist θ, in radians. The model has the smallest twist that is the same by
                the lattices' symmetry, such as −1° for graphene at 59°.
            cells: how many of the moiré's rectangular cells lie along x and y. With the period L, a
                cell is √3 L × L, or with a mismatch perhaps L × √3 L.
            spacing: the largest distance between points, in the model's lengths. By default it is
                L/24, and at most 24; dislocations need the material's `grid_spacing`.
            height_mobility: M_h; zero holds the layers flat.
            **options: further arguments of `Bilayer`. A `heterostrain` gets a larger cell, and is
                changed a little so that it fits. A warning then says by how much.

        Returns:
            The model.
        """
        grid, fitted = twisted_box(interface, angle, cells, spacing, options.get("heterostrain"))
        return cls(grid, material, interface, height_mobility=height_mobility, **options | fitted)

    def state(
        self, *, amplitudes: ArrayLike, height: ArrayLike | None = None, time: float = 0.0
    ) -> State:
        """Make a state from copies of your arrays.

        Args:
            amplitudes: η_n of each layer, shape ``(2, 3, ny, nx)``.
            height: h of each, shape ``(2, ny, nx)``; by default they are level, and d₀ apart.
            time: t, in the model's times.

        Returns:
            The checked state; under MPI, this rank's rows of it.
        """
        height = self._about(0.0) if height is None else height
        return self._discretisation.copied({"amplitudes": amplitudes, "height": height}, time)

    def crystal(
        self,
        *,
        dislocations: Iterable[Dislocation] = (),
        height: ArrayLike | None = None,
        time: float = 0.0,
    ) -> State:
        """Make two rigid crystals: in AA stacking at the origin, or without a moiré in the best.

        Args:
            dislocations: cores, each in its `layer`. The Burgers vectors of a layer sum to zero.
            height: that of the mid-plane, shape ``(ny, nx)``; by default it is flat.
            time: t, in the model's times.

        Returns:
            The state, not yet relaxed.
        """
        cores, amplitudes = by_layer(as_dislocations("dislocations", dislocations), 2), []
        for own, material, waves in zip(cores, materials(self), self.wave_vectors(), strict=True):
            alone = [dataclasses.replace(core, layer=0) for core in own]
            factors = phase_factors(self.slab, waves, dislocations=alone, for_amplitudes=True)
            amplitudes.append(material.phi * factors)
        if not self.moire_vectors.any():
            amplitudes[1] *= np.exp(1j * best_phases(self.interface))[:, None, None]
        middle = 0.0 if height is None else height
        return self.state(amplitudes=amplitudes, height=self._about(middle), time=time)

    def layer(self, state: State, index: int) -> tuple[SAPFC, State]:
        """Take one layer by itself, for any analysis, picture or export of a single sheet.

        Its lengths are its own, in which its lattice spacing is a. They differ from the pair's by
        the mismatch, and its `units` allow for that.

        Args:
            state: a state of this model.
            index: 0 for the lower layer, 1 for the upper.

        Returns:
            An sAPFC model whose strain turns the lattice as the layer's is turned, and its state.
        """
        if index not in (0, 1):
            raise InputError(f"index is {index!r}; give 0 for the lower layer or 1 for the upper.")
        state, q = self._discretisation.checked(state), 1 / (1 + index * self.interface.mismatch)
        assert state.amplitudes is not None
        material, units = materials(self)[index], self.units
        sheet = SAPFC(
            dataclasses.replace(self.grid, lx=q * self.grid.lx, ly=q * self.grid.ly),
            material.replace(kappa=material.kappa * q**2),
            height_mobility=self.height_mobility,
            amplitude_mobility=self.amplitude_mobility,
            strain=strain_of(self.wave_vectors()[index] / q),
            force="variational",
            units=units
            and dataclasses.replace(units, length=units.length / q, energy=units.energy / q**2),
            threads=self.threads,
            comm=self.comm,
        )
        fields = {"amplitudes": state.amplitudes[index], "height": q * state.height[index]}
        return sheet, sheet.state(**fields, time=state.time)

    def wave_vectors(self, time: float = 0.0) -> Reals:
        """Give the reciprocal vectors of both lattices.

        Args:
            time: t, which makes no difference in this model.

        Returns:
            k_n of each layer, shape ``(2, 3, 2)``.
        """
        return layer_waves(*self._lattices())

    def _lattices(self) -> tuple[float, float, float, Reals]:
        strain = np.zeros((2, 2)) if self.heterostrain is None else self.heterostrain
        return self.angle, self.orientation, self.interface.mismatch, strain

    def _about(self, middle: ArrayLike) -> Reals:
        """The heights of two layers that are d₀ apart, across a mid-plane."""
        middle = local_field(self._discretisation.workspace, "height", middle)
        sqrt_g = MongePatch(self.grid, middle, threads=self.threads, comm=self.comm).area_element
        return middle + np.reshape([-0.5, 0.5], (2, 1, 1)) * self.interface.distance * sqrt_g


def twisted_box(
    interface: Interface,
    angle: float,
    cells: Any = (1, 1),
    spacing: float | None = None,
    heterostrain: ArrayLike | None = None,
) -> tuple[Grid, dict[str, Any]]:
    """The grid of `Bilayer.twisted`, and the angle, orientation and heterostrain that fit it."""
    mismatch = _checks.instance("interface", interface, Interface).mismatch
    angle = _checks.number("angle", angle)
    if (smallest := _smallest_twist(interface, angle)) != angle:
        _check_turns(angle, 0.0)
    orientation, *cell = moire_cell(smallest, mismatch)
    counts = [_checks.integer("cells", n, minimum=1) for n in _checks.array("cells", cells, (2,))]
    usual = min(min(cell) / _POINTS_PER_PERIOD, _WIDEST_SPACING)
    step = usual if spacing is None else _checks.positive("spacing", spacing)
    box = np.multiply(cell, counts)
    options: dict[str, Any] = {"angle": smallest, "orientation": orientation}
    if heterostrain is not None:
        lattices = smallest, orientation, mismatch, strain_matrix(heterostrain)
        if not fits(box, *lattices):
            sides, fitting = strained_cell(*lattices)
            box, options = sides * counts, options | {"heterostrain": fitting}
            if (change := np.abs(fitting - lattices[-1]).max()) > 1e-9:
                warn(
                    f"To fit a periodic box, the heterostrain changes by {change:.2g}. Give "
                    f"heterostrain={(fitting.round(13) + 0).tolist()} to confirm that."
                )
    lx, ly = box
    return Grid(nx=fast_size(lx / step), ny=fast_size(ly / step), lx=lx, ly=ly), options


def _check_turns(angle: float, orientation: float) -> None:
    if abs(angle) / 2 + abs(orientation) > np.pi / 3:
        raise InputError("A layer is turned by over 60°; give angle and orientation in radians.")
    _plausible.lattice_angle("angle", angle)
    _plausible.lattice_angle("orientation", orientation)


def _smallest_twist(interface: Interface, angle: float) -> float:
    """A layer of one species looks the same after a turn of 60°, and any layer after 120°."""
    first, second, third, fourth = interface.species
    return math.remainder(angle, math.pi / 3 * (1 if first == second or third == fourth else 2))


def _warn_of_large_twist(interface: Interface, angle: float) -> None:
    if abs(angle) <= _LARGEST_TWIST:
        return
    remedy = "Use a smaller twist, or an atomistic code."
    if abs(smallest := _smallest_twist(interface, angle)) <= _LARGEST_TWIST:
        remedy = f"The same layers have angle={smallest:.13g}, which Bilayer.twisted would take."
    elif abs(rest := math.remainder(angle, math.pi / 3)) <= _LARGEST_TWIST:
        remedy = f"For antiparallel layers, give their own interface and angle={rest:.13g}."
    warn(
        f"A twist of {math.degrees(angle):.4g}° is beyond the small twists for which the energy "
        f"between the layers holds. {remedy}"
    )


def materials(model: Bilayer) -> tuple[Material, Material]:
    """The material of the lower layer, and that of the upper."""
    return model.material, model.interface.upper or model.material


def refuse_bilayer(model: Model) -> None:
    """For all that takes a single sheet only."""
    if features(model).layers > 1:
        raise InputError(ONE_LAYER)
