"""Check that each rival gives sapfc's answer. Usage: python bench/agreement.py"""

from typing import Any

import numpy as np
from problems import DT, amplitude_sheet, density_sheet, run
from rivals.appendix import JaxRival, NumPyRival
from rivals.comfit_pfc import ComfitRival

import sapfc


def require_agreement(
    name: str, start: sapfc.State, ours: sapfc.State, theirs: sapfc.State, tolerance: float
) -> float:
    """The largest difference in any field, relative to how much that field changed in the run."""
    differences = []
    for field in ("height", "amplitudes") if start.density is None else ("density",):
        before, a, b = (getattr(state, field) for state in (start, ours, theirs))
        differences.append(np.abs(a - b).max() / np.abs(a - before).max())
    difference = float(np.max(differences))
    if not difference <= tolerance:
        raise SystemExit(f"{name} differs from sapfc by {difference:.1e}, above {tolerance:g}.")
    return difference


def appendix_difference(rival_class: Any, real: type = np.float64, **options: Any) -> float:
    """100 coupled ETD1 steps on a non-square sheet. `options` are sapfc's."""
    model, state = amplitude_sheet(96, 80)
    rival = rival_class(model, state, DT, real=real)
    rival.advance(100)
    ours, _ = run(model, state, 100 * DT, method="etd1", dt=DT, **options)
    tolerance = 1e-3 if options or real is np.float32 else 1e-6
    return require_agreement(rival_class.__name__, state, ours, rival.state(), tolerance)


def comfit_difference(**options: Any) -> float:
    """20 time units of a flat crystal in which a dislocation dipole forms its cores."""
    model, _ = density_sheet(128, 160, "flat")
    a, grid = model.material.lattice_spacing, model.grid
    state = model.crystal(
        dislocations=[
            sapfc.Dislocation(grid.lx / 2, grid.ly * y, burgers=(sign * a, 0))
            for y, sign in ((0.7, 1), (0.3, -1))
        ]
    )
    rival = ComfitRival(model, state, 0.05)
    rival.advance(400)
    ours, _ = run(model, state, 20, method="etdrk2", dt=0.05, **options)
    return require_agreement("ComFiT", state, ours, rival.state(), 1e-3)


if __name__ == "__main__":
    print(f"NumPy   {appendix_difference(NumPyRival):.1e}")
    print(f"JAX     {appendix_difference(JaxRival):.1e}")
    print(f"ComFiT  {comfit_difference():.1e}")
