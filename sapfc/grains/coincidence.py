"""Mirror bicrystals in a box that is made for them, so that both grains are free of strain.

Grains turned by ±θ/2 share the lattice vector (±N a/2, M √3 a/2) as the period P of their
boundary if tan(θ/2) = N/(√3 M). A period then holds N dislocations, and the two lattices
coincide again √3 P across the boundary.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks, _plausible
from .._checks import Complexes, Reals
from ..dislocation import Dislocation
from ..errors import InputError, warn
from ..grid import Grid, fast_size
from ..lattice import LATTICE_SPACING, WAVE_VECTORS, turned
from ..material import Material
from ..state import State
from ..unit_system import written
from .mirror import Mirror
from .orientation import Grain, Grains, is_notable_rounding, strain_of, warn_about_rounding

_MOST_SUGGESTED_CORES = 200

if TYPE_CHECKING:
    from ..models import SAPFC, SPFC


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Bicrystal:
    """What `coincidence_bicrystal` builds.

    Attributes:
        model: the model, whose `grid`, and `strain` in the sAPFC, fit the grains.
        state: the flat bicrystal, not yet relaxed.
        grains: for ``model.crystal(orientation=grains, height=...)``.
        dislocations: the cores that the state holds, to pin them or to put bumps on them.
        angle: the misorientation θ, in radians.
        period: the period P of the boundaries, in the model's lengths.
    """

    model: "SAPFC | SPFC"
    state: State
    grains: Grains
    dislocations: list[Dislocation]
    angle: float
    period: float

    def __repr__(self) -> str:
        grid = self.model.grid
        box = written(self.model.units, "nm", "{:.5g} × {:.5g}", grid.lx, grid.ly)
        return f"<Bicrystal of {math.degrees(self.angle):.2f}° in {box}>"


def coincidence_bicrystal(
    kind: type,
    material: Material,
    *,
    angle: float,
    width: float,
    periods: int = 2,
    cores: int = 1,
    spacing: float | None = None,
    mean_density: float = 0.0,
    **options: Any,
) -> Bicrystal:
    """The model and state of the unstrained mirror bicrystal that is nearest to an angle.

    Its two boundaries run along y, at a quarter and at three quarters of the box.

    Args:
        kind: the class of the model, `SAPFC` or `SPFC`.
        material: the coefficients of the energy.
        angle: the misorientation θ, in radians, between −π/3 and π/3.
        width: the side lx, in the model's lengths; it is rounded to a multiple of 2√3 periods.
        periods: the side ly, in periods of the boundary. To pin the cores in the sAPFC, keep
            `periods` × `cores` even: an odd number shears the grains against the pins.
        cores: the number N of dislocations in a period. One gives the angles 21.79°, 13.17°,
            9.43°, 7.34°, …, and more give those in between.
        spacing: the largest distance between grid points, in the model's lengths. By default it
            is the material's `grid_spacing`, or 0.9 in the sPFC.
        mean_density: the mean ψ̄ of the density.
        **options: further arguments of the model. A `strain` is a load on top of that which
            frees the grains.

    Returns:
        The model, its state, the grains and cores, and the angle and period that were chosen.

    Examples:
        >>> pair = sapfc.grains.coincidence_bicrystal(
        ...     sapfc.SAPFC, sapfc.Material.triangular(), angle=np.radians(13), width=220
        ... )
        >>> pair
        <Bicrystal of 13.17° in 219.1 × 63.249>
    """
    grains = Coincidence(kind, material, angle, width, periods, cores, spacing, mean_density)
    model = kind(grains.grid, material, **grains.model_options(options))
    state = model.crystal(orientation=grains, mean_density=mean_density)
    return Bicrystal(
        model=model,
        state=state,
        grains=grains,
        dislocations=grains.dislocations,
        angle=2 * float(grains.angles[1]),
        period=grains.period,
    )


class Coincidence(Mirror):
    """Two grains that mirror each other atom by atom, with their grid."""

    def __init__(
        self,
        kind: Any,
        material: Material,
        angle: float,
        width: float,
        periods: int = 2,
        cores: int = 1,
        spacing: float | None = None,
        mean_density: float = 0.0,
    ) -> None:
        if not (isinstance(kind, type) and hasattr(kind, "crystal")):
            raise InputError(f"kind is {kind!r}; pass the class sapfc.SAPFC or sapfc.SPFC.")
        _checks.instance("material", material, Material)
        periods = _checks.integer("periods", periods, minimum=1)
        cores = _checks.integer("cores", cores, minimum=1)
        width = _checks.positive("width", width)
        own_spacing = getattr(kind, "stress_free_spacing", None)
        self._atomic = own_spacing is not None
        a = own_spacing(material, mean_density) if own_spacing else LATTICE_SPACING
        half, rows = _nearest_coincidence(angle, cores)
        self.period = a * math.hypot(cores, math.sqrt(3) * rows) / 2

        least = 2 * math.sqrt(3) * self.period
        repeats = max(1, round(width / least))
        if width < least / 2:
            warn(
                f"width is {width:g}, but this bicrystal is at least {least:.5g} wide; give it in "
                f"the model's lengths, in which a cell is {a:.4g} wide."
            )
        lx, ly = repeats * least, periods * self.period
        if spacing is None:
            spacing = 0.9 if self._atomic else material.grid_spacing
        spacing = _checks.positive("spacing", spacing)
        self.grid = Grid(nx=fast_size(lx / spacing), ny=fast_size(ly / spacing), lx=lx, ly=ly)

        b, count = math.copysign(LATTICE_SPACING, half), cores * periods
        self.dislocations = [
            Dislocation(x, (j + 0.5) * ly / count, burgers=(bx, 0))
            for x, bx in ((lx / 4, -b), (3 * lx / 4, b))
            for j in range(count)
        ]
        self._lattice = WAVE_VECTORS * LATTICE_SPACING / a
        # The grains' mean wave vectors. They fit the box but for half a turn, if the cores are odd.
        self._mean = math.cos(half) * self._lattice
        self._mean[:, 1] += (cores * periods % 2) * a / (2 * ly) * self._lattice[:, 0]
        grains = [
            Grain(np.array([x, 0.0]), turn, (False, True), np.zeros((3, 2)))
            for x, turn in ((0, -half), (lx / 2, half))
        ]
        super().__init__(self.grid, grains, normal=0)

    def model_options(self, options: dict[str, Any]) -> dict[str, Any]:
        """A model's arguments, with the strain that frees the grains added to their load."""
        if self._atomic:
            return options
        free, load = strain_of(self._mean).round(15) + 0.0, options.get("strain")
        strain: Any
        if load is None:
            strain = free
        elif hasattr(load, "strains"):
            strain = type(load)(load.times, load.strains + free)
        else:
            strain = partial(_loaded_at, free, load) if callable(load) else _loaded(free, load)
        return options | {"strain": strain}

    def factors(self, slab: Grid, wave_vectors: Reals, spacing: float | None) -> Complexes:
        if spacing is None and np.array_equal(wave_vectors, WAVE_VECTORS):
            warn(
                "The model lacks the strain that frees these grains; use the bicrystal's own "
                "model, or its replace()."
            )
        start = self._mean if spacing is None else wave_vectors
        gradients = [turned(self._lattice, grain.angle) - start for grain in self._grains]
        return self._blended(slab, np.array(gradients), start)


def _nearest_coincidence(angle: float, cores: int) -> tuple[float, int]:
    """θ/2 and M for the given N."""
    angle = _plausible.lattice_angle("angle", angle)
    if not 1e-9 < abs(angle) < math.pi / 3:
        raise InputError(
            f"angle is {angle:g}; give a misorientation in radians that is not zero and lies "
            "within ±π/3, which is ±60°."
        )
    half, rows = _half_angle_and_rows(angle, cores)
    if is_notable_rounding(angle, 2 * half):
        warn_about_rounding("The misorientation", angle, 2 * half, _remedy(angle, cores))
    return half, rows


def _remedy(angle: float, cores: int) -> str:
    """More cores need not come nearer, so name the fewest that do."""
    for count in range(1, _MOST_SUGGESTED_CORES + 1):
        nearest = 2 * _half_angle_and_rows(angle, count)[0]
        if not is_notable_rounding(angle, nearest):
            return f"cores = {count}, in place of {cores}, gives {math.degrees(nearest):.2f}°"
    return "choose an angle further from that of the perfect crystal"


def _half_angle_and_rows(angle: float, cores: int) -> tuple[float, int]:
    # M has the parity of N, and M = N is the perfect crystal.
    pairs = math.floor((cores / (math.sqrt(3) * math.tan(abs(angle) / 2)) - cores) / 2)
    halves = {
        rows: math.copysign(math.atan(cores / (math.sqrt(3) * rows)), angle)
        for rows in (cores + 2 * max(pairs, 1), cores + 2 * pairs + 2)
    }
    rows = min(halves, key=lambda rows: abs(2 * halves[rows] - angle))
    return halves[rows], rows


def _loaded(free: Reals, load: Any) -> Reals:
    return free + _checks.array("strain", load, (2, 2))


def _loaded_at(free: Reals, load: Any, time: float) -> Reals:
    return _loaded(free, load(time))
