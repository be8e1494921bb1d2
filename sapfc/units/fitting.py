"""Fit the cores to the energy of one grain boundary."""

import dataclasses
import functools
import math
import warnings
from typing import Any

from .. import _checks
from ..calibration import calibrate, constants
from ..errors import InputError, SapfcWarning
from ..grains import coincidence_bicrystal
from ..lattice import LATTICE_SPACING
from ..surfaces import bumps
from ..unit_system import Units, scale

_FIRST_A, _WIDER, _NARROWER = 4, (8, 16, 32), (2, 1)
_WIDTH = 40 * LATTICE_SPACING
_LARGEST_CORRECTION = 6  # a wrong unit is off by ten or more


def fit(
    units: Units,
    *,
    angle: float,
    energy: float,
    buckled: bool = True,
    vary: str = "A",
    cores: int = 1,
) -> Units:
    """Give a sheet the cores at which one grain boundary has a known energy.

    a, Y, ν and κ stay as they are. The boundary is that of `grains.coincidence_bicrystal`, in a
    fixed box about 40 cells wide; a buckled one costs less in a wider or a free box.

    Args:
        units: the sheet, from `calibrate`.
        angle: the boundary's misorientation in radians. Up to 13° is best.
        energy: its energy, in eV/nm.
        buckled: whether that is the energy with every core's bulge up, or on a flat sheet.
        vary: "core_energy" keeps the width of the cores, and fits the constant that
            `analysis.formation_energy` adds for each. "A" widens them until they cost no more than
            they should, which weakens the crystal, and leaves no such constant.
        cores: the number of dislocations in one period of the boundary. More allow other angles.

    Returns:
        The fitted material, and the scales that convert its results.
    """
    units, energy = _checks.instance("units", units, Units), _checks.positive("energy", energy)
    shape = {"angle": angle, "cores": cores}
    if _checks.choice("vary", vary, ("A", "core_energy")) == "A":
        return _with_fitted_width(units, shape, energy, buckled)
    own, cores_per_nm = _boundary(units, shape, buckled)
    if not 1 / _LARGEST_CORRECTION < energy / own < _LARGEST_CORRECTION:
        raise InputError(
            f"energy is {energy:g} eV/nm, but this boundary has {own:.3g} before any core energy "
            "is added; check the unit and the angle."
        )
    material = units.material.replace(core_energy=(energy - own) / cores_per_nm / units.energy)
    return dataclasses.replace(units, material=material)


def _with_fitted_width(units: Units, shape: dict[str, Any], energy: float, buckled: bool) -> Units:
    from scipy.optimize import brentq

    @functools.cache
    def energy_at(log_a: float) -> float:
        return _boundary(_with_cores(units, math.exp(log_a)), shape, buckled)[0]

    # A doubles or halves until it passes the energy, which spares the fine grids of narrow cores.
    near = math.log(_FIRST_A)
    too_high = energy_at(near) > energy
    for A in _WIDER if too_high else _NARROWER:
        far = math.log(A)
        if (energy_at(far) > energy) != too_high:
            root = brentq(lambda x: math.log(energy_at(x) / energy), near, far, xtol=2e-3)
            return _with_cores(units, float(f"{math.exp(root):.3g}"))
        near = far
    raise InputError(
        f"energy is {energy:g} eV/nm, but no core brings this boundary "
        f"{'below' if too_high else 'above'} {energy_at(near):.3g}; check the unit, or fit to a "
        "smaller angle."
    )


def _with_cores(units: Units, A: float) -> Units:
    return calibrate(**constants(units), material=units.material.replace(A=A, core_energy=0))


def _boundary(units: Units, shape: dict[str, Any], buckled: bool) -> tuple[float, float]:
    """Its deformation energy in eV/nm with the cores pinned, and their number in each nm."""
    from ..models import SAPFC
    from ..solvers import descend
    from ..solvers.options import RelaxOptions

    options: dict[str, Any] = {"height_mobility": 1 if buckled else 0, "force": "variational"}
    pair = coincidence_bicrystal(SAPFC, units.material, **shape, width=_WIDTH, **options)
    model, state, cores = pair.model, pair.state, pair.dislocations
    if buckled:
        height = bumps(model.grid, cores, height=5, width=min(15, pair.period / 2))
        state = dataclasses.replace(state, height=height)
    with warnings.catch_warnings():
        # The widest cores that are tried overlap, and cannot be told apart at their pins.
        warnings.filterwarnings("ignore", ".*at the pin of", SapfcWarning)
        state = descend(model, state, RelaxOptions(pinned=cores, tol=1e-5)).state
    length = 2 * model.grid.ly * scale(units, "nm")
    return model.energy(state).deformation * units.energy / length, len(cores) / length
