"""Two sheets of amplitudes, one on the other."""

import cmath
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _plausible
from .._checks import Reals
from ..errors import InputError, warn
from ..grid import Grid
from ..lattice import LATTICE_SPACING, WAVE_VECTORS
from ..loads.load import Load
from ..material import Material
from ..state import State
from ..unit_system import Units
from .fields import Amplitudes, Density
from .interface import Interface, species_in
from .layered import LARGEST_TWIST, LayeredModel, tiled_grid, warn_of_large_twist
from .layering import Layering, distortions, nearest_beats, require_resolved
from .moire import fitting_cell
from .pairs import for_lattices, polarities
from .strain import strain_matrix

# A wall between domains is a few hundred lengths wide, and a small moiré is smooth.
_POINTS_PER_PERIOD, _WIDEST_SPACING = 24, 24.0
_NO_STRAIN = np.zeros((2, 2))


class Bilayer(LayeredModel, name="bilayer"):
    """Two sAPFC layers with the variational force, coupled through their stacking and their gap.

    It is a `Stack` of two layers of amplitudes, whose materials need no units.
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
        strain = _NO_STRAIN if self.heterostrain is None else self.heterostrain
        lattices, signs = (self.angle, self.orientation, interface.mismatch), polarities(interface)
        self._layering = Layering(
            (material, interface.upper or material),
            (1.0, 1 + interface.mismatch),
            (self.orientation - self.angle / 2, self.orientation + self.angle / 2),
            np.array([_NO_STRAIN, strain]),
            signs,
            [for_lattices(interface, *signs)],
        )
        self._moire_vectors = _beats(_checks.instance("grid", grid, Grid), *lattices, strain)
        self._moire_vectors.flags.writeable = False
        self.moire_vectors = self._moire_vectors[0]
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
        return self._state({"amplitudes": amplitudes}, height, time)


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
    orientation, *cell = _moire_cell(smallest, mismatch)
    usual, lattices = min(min(cell) / _POINTS_PER_PERIOD, _WIDEST_SPACING), (smallest, orientation)
    grid = tiled_grid(cell, cells, spacing, usual)
    options: dict[str, Any] = {"angle": smallest, "orientation": orientation}
    strain = _NO_STRAIN if heterostrain is None else strain_matrix(heterostrain)
    own = _distortions(*lattices, mismatch, strain)
    if nearest_beats(np.array([grid.lx, grid.ly]), own)[1]:
        return grid, options
    found = fitting_cell(own, np.abs(strain).max(), may_turn=False)
    fitting = _strain_for(found.distortions[1], *lattices, mismatch)
    if (change := np.abs(fitting - strain).max()) > 1e-9:
        warn(
            f"To fit a periodic box, the heterostrain changes by {change:.2g}. Give "
            f"heterostrain={(fitting.round(13) + 0).tolist()} to confirm that."
        )
    return tiled_grid(found.sides, cells, spacing, usual), options | {"heterostrain": fitting}


def _moire_cell(angle: float, mismatch: float) -> tuple[float, float, float]:
    """The least common turn of both layers that lines the moiré up with x and y, and its box."""
    beat = cmath.exp(0.5j * angle) / (1 + mismatch) - cmath.exp(-0.5j * angle)
    if abs(beat) < 1e-9:
        raise InputError(
            "Bilayer.twisted needs a twist or a mismatch, as equal layers have no moiré of their "
            "own; give an angle, or a grid."
        )
    steps, period = round(cmath.phase(beat) / (math.pi / 6)), LATTICE_SPACING / abs(beat)
    sides = (math.sqrt(3) * period, period) if steps % 2 else (period, math.sqrt(3) * period)
    return round(steps * math.pi / 6 - cmath.phase(beat), 15) + 0.0, *sides


def _distortions(angle: float, orientation: float, mismatch: float, strain: Reals) -> Reals:
    turns = orientation - angle / 2, orientation + angle / 2
    return distortions(turns, np.array([_NO_STRAIN, strain]), (1, 1 + mismatch))


def _strain_for(distortion: Reals, angle: float, orientation: float, mismatch: float) -> Reals:
    """The heterostrain that gives the upper layer this W."""
    unstrained = _distortions(angle, orientation, mismatch, _NO_STRAIN)[1]
    return np.eye(2) - np.linalg.solve(unstrained, distortion)


def _beats(grid: Grid, angle: float, orientation: float, mismatch: float, strain: Reals) -> Reals:
    """Δk_n, which must fit the box."""
    box, own = np.array([grid.lx, grid.ly]), _distortions(angle, orientation, mismatch, strain)
    beats, fit = nearest_beats(box, own)
    if not fit:
        upper = own[0] + np.linalg.pinv(WAVE_VECTORS) @ beats[0]
        nearest = _strain_for(upper, angle, orientation, mismatch)
        remedy = f"heterostrain={(nearest.round(13) + 0).tolist()}"
        # A pure twist has Δk₂ = (−2 sin(θ/2), 0), which turns an even number of times along x.
        count = max(1, round(math.sin(abs(angle) / 2) * grid.lx / math.tau))
        twist = math.copysign(2 * math.asin(min(count * math.tau / grid.lx, 1)), angle)
        if nearest_beats(box, _distortions(twist, orientation, mismatch, strain))[1]:
            remedy = f"angle={twist:.13g} ({math.degrees(twist):.5g}°)"
        raise InputError(
            f"The moiré of these layers does not fit a box of {grid.lx:.6g} × {grid.ly:.6g}. The "
            f"nearest that does has {remedy}; or let Bilayer.twisted make the box."
        )
    require_resolved(grid, beats)
    return beats


def _check_turns(angle: float, orientation: float) -> None:
    if abs(angle) / 2 + abs(orientation) > np.pi / 3:
        raise InputError("A layer is turned by over 60°; give angle and orientation in radians.")
    _plausible.lattice_angle("angle", angle)
    _plausible.lattice_angle("orientation", orientation)


def _smallest_twist(interface: Interface, angle: float) -> float:
    """A layer of one species looks the same after a turn of 60°, and any layer after 120°."""
    is_polar = all(x.is_polar for x in species_in(interface))
    return math.remainder(angle, math.pi / 3 * (2 if is_polar else 1))


def _warn_of_large_twist(interface: Interface, angle: float) -> None:
    remedy = ""
    if abs(smallest := _smallest_twist(interface, angle)) <= LARGEST_TWIST:
        remedy = f"The same layers have angle={smallest:.13g}, which Bilayer.twisted would take."
    elif abs(rest := math.remainder(angle, math.pi / 3)) <= LARGEST_TWIST:
        remedy = f"For antiparallel layers, give their own interface and angle={rest:.13g}."
    warn_of_large_twist(angle, remedy)
