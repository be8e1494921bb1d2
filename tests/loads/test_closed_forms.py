"""The loads where the usual runs do not take them, against the manual's formulas."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial

import sapfc
from sapfc.loads import Adhesion, Indenter
from sapfc.solvers import make_stepper

MATERIAL = sapfc.Material(A=1.3, B=-0.12, C=0.8, D=1.1, kappa=0.3)
GRID = sapfc.Grid(nx=24, ny=20, lx=36, ly=32)
AREA = GRID.lx * GRID.ly
GAMMA, DISTANCE, SURFACE, MOBILITY = 3e-3, 2.6, -0.7, 4.5
ADHESION = Adhesion(GAMMA, DISTANCE, surface=SURFACE)


def level(load, height):
    model = sapfc.SAPFC(GRID, MATERIAL, height_mobility=MOBILITY, loads=[load])
    return model, model.crystal(height=np.full((GRID.ny, GRID.nx), height))


@pytest.mark.parametrize("share", [0.45, 0.2, -0.3])
def test_below_half_its_distance_adhesion_is_its_own_taylor_parabola(share):
    # V/Γ is a polynomial in x = d/z, and d ∂/∂z is −x² ∂/∂x.
    x = Polynomial([0, 1])
    value = 2 / 3 * x**10 - 5 / 3 * x**4
    slope = -(x**2) * value.deriv()
    curvature = -(x**2) * slope.deriv()
    parabola = GAMMA * Polynomial([value(2), slope(2), curvature(2) / 2])
    model, state = level(ADHESION, SURFACE + share * DISTANCE)
    assert model.energy(state).loads[0] == pytest.approx(AREA * parabola(share - 0.5), rel=1e-10)
    force = -AREA * parabola.deriv()(share - 0.5) / DISTANCE
    assert model.load_forces(state)[0] == pytest.approx([0, 0, force], rel=1e-10)


@pytest.mark.filterwarnings("ignore:The sheet starts exactly flat")
@pytest.mark.parametrize("method", ["etd1", "etdrk2"])
def test_one_long_step_settles_a_sheet_at_the_rate_of_the_adhesions_stiffness(method):
    # The exponential schemes are exact for a spring only if their linear part has its stiffness.
    rest, lift, rate = SURFACE + DISTANCE, 1e-6, MOBILITY * 40 * GAMMA / DISTANCE**2
    dt = 2.5 / rate
    end = sapfc.evolve(*level(ADHESION, rest + lift), until=dt, method=method, dt=dt)
    assert end.steps == 1
    assert (end.state.height - rest) / lift == pytest.approx(np.exp(-2.5), rel=1e-3)


@pytest.mark.parametrize("depth", [0.4, 0.9, 1.3, 2.7], ids="{} radii".format)
def test_an_indenter_is_a_sphere_below_its_centre_and_a_rod_above(depth):
    radius, k, (x0, y0, z0) = 7.5, 0.06, (17.2, 15.1, -1.4)
    model, state = level(Indenter(radius, (x0, y0, z0), stiffness=k), z0 + depth * radius)
    x, y = GRID.mesh()
    below_centre = radius * (1 - depth) if depth < 1 else 0.0
    r = np.sqrt((x - x0) ** 2 + (y - y0) ** 2 + below_centre**2)
    inside, cell = np.maximum(radius - r, 0), GRID.dx * GRID.dy
    energy, push = cell * np.sum(k * inside**2 / 2), cell * np.sum(k * inside * below_centre / r)
    assert model.energy(state).loads[0] == pytest.approx(energy, rel=1e-10)
    assert model.load_forces(state)[0, 2] == pytest.approx(-push, rel=1e-10)


@pytest.mark.parametrize(
    "stress", [[[0, 3e-5], [3e-5, 0]], [[2e-5, -3e-5], [-3e-5, -1.3e-5]]], ids=["shear", "mixed"]
)
def test_a_held_stress_does_the_work_of_hookes_law(stress):
    model = sapfc.SAPFC(GRID, MATERIAL)
    found = sapfc.relax(model, model.crystal(), stress=stress, tol=1e-11)
    # Only the search of a relaxation reads the work, so no result shows it.
    stepper = make_stepper(model, found.state, method="etd1", dt=0.1, stress=stress)
    stepper.step(0.1)
    Y, nu = MATERIAL.young_modulus, MATERIAL.poisson_ratio
    strain = ((1 + nu) * np.array(stress) - nu * np.trace(stress) * np.eye(2)) / Y
    assert stepper.system.held.work == pytest.approx(AREA * np.sum(stress * strain), rel=2e-3)
