"""Where there is a sheet. A hole is filled with a sheet that is too faint to matter."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Reals
from .._engine.inputs import whole_field
from .._engine.machine import Communicator
from .._engine.workspace import Workspace
from ..errors import InputError
from ..grid import Grid
from ..loads.load import Load, traits_of

FAINTEST = 1e-4
# The standard deviation, in grid spacings, of the blur that keeps an edge from ringing.
_BLUR = 0.6
# Fourier derivatives reach across an edge, so short waves in a hole would act on the sheet. They
# get this share of the sheet's stiffness, which makes a descent ten times shorter.
_SMOOTHING = 0.03


def checked_coverage(coverage: Any, grid: Grid, comm: Any, loads: Sequence[Any]) -> Reals | float:
    """A read-only map of the whole box, or 1 for a sheet that fills it."""
    if isinstance(coverage, int | float) and coverage == 1:
        return 1.0
    workspace = Workspace(_checks.instance("grid", grid, Grid), Communicator(comm), 1)
    whole = np.array(whole_field(workspace, "coverage", coverage))
    if whole.min() < -1e-9 or not 0.5 < whole.max() <= 1 + 1e-9:
        raise InputError(
            f"coverage goes from {whole.min():g} to {whole.max():g}; give a map that is 1 on the "
            "sheet and 0 off it, such as 1 - sapfc.loads.disc(grid, radius=...)."
        )
    if whole.min() == 1:
        return 1.0
    if any(isinstance(load, Load) and traits_of(load).volume for load in loads):
        raise InputError(
            "A sheet with holes or edges cannot hold a volume; give the Pressure a value p, or "
            "leave coverage out."
        )
    whole.flags.writeable = False
    return whole


def weight_of(coverage: Reals | float) -> Reals | float:
    """The factor c on every energy."""
    from scipy.ndimage import gaussian_filter

    if not np.ndim(coverage):
        return 1
    return FAINTEST + (1 - FAINTEST) * gaussian_filter(coverage, _BLUR, mode="wrap").clip(0, 1)


def smoothing_of(weight: Reals | float) -> Reals:
    """The factor on the energy of the fields' fourth differences. It is zero on the sheet."""
    return np.where(weight < 0.99, _SMOOTHING * (1 - weight) ** 2, 0)
