"""Every kernel on awkward sizes: the smallest, primes, and both sides of a block of lines."""

import numpy as np
import pytest
from samples import KINDS, TRIANGULAR, advance, difference, fields

import sapfc

SHAPES = [(2, 2), (2, 3), (3, 2), (5, 7), (8, 9), (9, 8), (13, 17), (2, 31), (67, 61)]


@pytest.mark.filterwarnings("ignore::sapfc.SapfcWarning")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("nx", "ny"), SHAPES)
def test_solvers_agree_and_relax_descends(kind, nx, ny):
    grid = sapfc.Grid(nx=nx, ny=ny, lx=3 * nx, ly=3 * ny)
    noise = np.random.default_rng(nx * ny).normal(scale=0.02, size=(5, ny, nx))
    if kind == "spfc":
        model = sapfc.SPFC(grid, TRIANGULAR, height_mobility=1)
        state = model.state(density=noise[0], height=noise[1])
    else:
        mobility = float(kind == "dapfc")
        model = sapfc.SAPFC(grid, TRIANGULAR, height_mobility=1, mean_density_mobility=mobility)
        state = model.state(amplitudes=0.17 + noise[:3], height=noise[3], mean_density=noise[4] / 9)

    fixed = advance(model, state, 0.01, method="etdrk2", dt=1e-3).state()
    assert difference(advance(model, state, 0.01, rtol=1e-6).state(), fixed) < 1e-3 * difference(
        state, fixed
    )
    relaxed = sapfc.relax(model, state, max_evaluations=15).state
    assert all(np.isfinite(x).all() for x in fields(relaxed).values())
    assert model.energy(relaxed).deformation < model.energy(state).deformation
