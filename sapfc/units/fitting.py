"""Fit the width of the cores to the energy of one grain boundary."""

import dataclasses
import functools
import math
import warnings
from typing import TYPE_CHECKING, Any

from .. import _checks
from ..errors import InputError, SapfcWarning
from ..grains import coincidence_bicrystal
from ..lattice import LATTICE_SPACING
from ..surfaces import bumps
from ..unit_system import Units, scale
from .calibration import calibrate, constants

if TYPE_CHECKING:
    from ..solvers import Result

_RANGE = (1.0, 24.0)  # of A
_WIDTH = 40 * LATTICE_SPACING


def fit(units: Units, *, angle: float, energy: float, buckled: bool = True) -> Units:
    """Give a sheet the cores at which one grain boundary has a known energy.

    A larger A widens the cores and lowers their energy, while a, Y, ν and κ stay as they are. The
    boundary is that of `grains.coincidence_bicrystal`, in a fixed box about 40 cells wide. It takes
    a few relaxations of it.

    Args:
        units: the sheet, from `calibrate`.
        angle: the boundary's misorientation in radians. Up to 13° is best.
        energy: its energy, in eV/nm.
        buckled: whether that is the energy with every core's bulge up, or on a flat sheet.

    Returns:
        The fitted material, and the scales that convert its results.
    """
    from scipy.optimize import brentq

    units, energy = _checks.instance("units", units, Units), _checks.positive("energy", energy)

    @functools.cache
    def energy_at(log_a: float) -> float:
        sheet = with_cores(units, math.exp(log_a))
        result = relaxed_boundary(sheet, angle, buckled=buckled)
        per_length = result.model.energy(result.state).deformation / (2 * result.model.grid.ly)
        return per_length * scale(sheet, "eV/nm")

    # Narrow cores need fine grids, so the search starts from wide ones.
    low, high = math.log(4), math.log(_RANGE[1])
    if energy > energy_at(low):
        low, high = math.log(_RANGE[0]), low
    if not energy_at(high) <= energy <= energy_at(low):
        nearest = energy_at(high if energy < energy_at(high) else low)
        raise InputError(
            f"energy is {energy:g} eV/nm, but no core brings this boundary beyond {nearest:.3g}; "
            "check the unit, or fit to a smaller angle."
        )
    root = brentq(lambda x: math.log(energy_at(x) / energy), low, high, xtol=2e-3)
    return with_cores(units, float(f"{math.exp(root):.3g}"))


def with_cores(units: Units, A: float) -> Units:
    """The same sheet with another A."""
    return calibrate(**constants(units), material=units.material.replace(A=A))


def relaxed_boundary(units: Units, angle: float, *, buckled: bool, **box: Any) -> "Result":
    """The steady state of the bicrystal, with its cores pinned."""
    from ..models import SAPFC
    from ..solvers import descend

    options = {"height_mobility": float(buckled), "force": "variational", "units": units}
    pair = coincidence_bicrystal(
        SAPFC, units.material, angle=angle, **{"width": _WIDTH, **box}, **options
    )
    model, cores = pair.model, pair.dislocations
    height = buckled * bumps(model.grid, cores, height=5, width=min(15, pair.period / 2))
    with warnings.catch_warnings():
        # Cores as close as those of a high angle cannot be told apart at their pins.
        warnings.filterwarnings("ignore", ".*at the pin of", SapfcWarning)
        return descend(
            model, dataclasses.replace(pair.state, height=height), pinned=cores, tol=1e-6
        )
