"""A pulse, a spot or a ripple counts however small it is beside the rest of the problem."""

import numpy as np
import pytest

import sapfc
from sapfc.loads import Foundation, Path, Potential, Pressure, disc

TRIANGULAR = sapfc.Material.triangular()


@pytest.mark.parametrize("options", [{}, {"method": "etdrk2", "dt": 70}], ids=["adaptive", "fixed"])
def test_a_small_pulse_in_a_path_gives_its_impulse(options):
    grid, mobility, stiffness, peak = sapfc.Grid.from_cells(4, 2), 10, 1e-4, 1e-4
    # The ramp after the end of the run is twenty times as high as the pulse.
    pulse = Path([0, 490, 500, 510, 2000, 3000], [0, 0, peak, 0, 0, 20 * peak])
    loads = [Pressure(pulse), Foundation(stiffness)]
    model = sapfc.SAPFC(
        grid, TRIANGULAR, height_mobility=mobility, amplitude_mobility=0, loads=loads
    )
    start = model.crystal(height=sapfc.surfaces.mode(grid, height=1e-3))
    found = sapfc.evolve(model, start, until=1000, **options).state.height.mean()
    assert found == pytest.approx(mobility * 10 * peak * np.exp(-500 * mobility * stiffness), 2e-3)


@pytest.mark.parametrize("kind", ["path", "function"])
def test_a_ripple_grows_in_a_small_pulse_of_strain(kind):
    grid, material = sapfc.Grid(nx=2, ny=16, lx=30, ly=400), sapfc.Material.triangular(kappa=0.01)
    rest, squeezed = np.zeros((2, 2)), np.diag([0, -0.002])
    pulse = sapfc.StrainPath([0, 480, 500, 520], [rest, rest, squeezed, rest])
    model = sapfc.SAPFC(grid, material, height_mobility=1e5, strain=pulse)
    start = model.crystal(height=sapfc.surfaces.mode(grid, height=1e-3))
    right = sapfc.evolve(model, start, until=1000, method="etdrk2", dt=0.5).state.height.max()
    if kind == "function":
        model = model.replace(strain=lambda time: pulse(time))
    assert right > 1.5e-3
    assert sapfc.evolve(model, start, until=1000).state.height.max() == pytest.approx(right, 0.02)


def test_a_small_spot_of_a_potential_raises_its_bump():
    def push(h, x, y, t):
        spot = np.maximum(1 - ((x - 108) ** 2 + (y - 108) ** 2) / 15**2, 0) ** 4
        return -1e-3 * spot * max(1 - ((t - 500) / 20) ** 2, 0) ** 2

    loads = [Potential(lambda h, x, y, t: h * push(h, x, y, t), push), Foundation(1e-5)]
    grid = sapfc.Grid(nx=64, ny=64, lx=192, ly=192)
    model = sapfc.SAPFC(grid, TRIANGULAR, height_mobility=10, loads=loads)
    found = sapfc.evolve(model, model.crystal(), until=1000).state
    right = sapfc.evolve(model, model.crystal(time=470), until=1000, method="etdrk2", dt=2).state
    assert right.height.max() > 0.05
    assert found.height.max() == pytest.approx(right.height.max(), rel=0.02)


def test_a_wrong_derivative_in_one_small_spot_is_found():
    def spot(x, y):
        return (abs(x - 111) < 2) & (abs(y - 57) < 2)

    load = Potential(lambda h, x, y, t: h**2, lambda h, x, y, t: 2 * h + 0.3 * spot(x, y))
    grid = sapfc.Grid(nx=64, ny=64, lx=192, ly=192)
    with pytest.raises(sapfc.InputError, match="derivative"):
        sapfc.SAPFC(grid, TRIANGULAR, height_mobility=10, loads=[load])


def test_single_precision_moves_a_ripple_on_a_substrate_far_from_zero():
    grid, level, stiffness = sapfc.Grid.from_cells(12, 8), 1e6, 1e-4
    loads = [Foundation(stiffness, surface=level)]
    model = sapfc.SAPFC(grid, TRIANGULAR, height_mobility=2, loads=loads)
    start = model.crystal(height=level + sapfc.surfaces.mode(grid, height=1))
    end = sapfc.evolve(model, start, until=1000, method="etd1", dt=1, precision="single").state
    rate = 2 * (stiffness + TRIANGULAR.kappa * (2 * np.pi / grid.ly) ** 4)
    assert np.ptp(end.height) / 2 == pytest.approx(np.exp(-1000 * rate), rel=0.01)
    assert end.height.mean() == pytest.approx(level, abs=1e-3)


def test_single_precision_takes_long_steps_at_rest():
    grid = sapfc.Grid(nx=2, ny=32, lx=30, ly=160 * np.pi)
    material, strain = sapfc.Material.honeycomb(kappa=20), np.diag([0, -0.025])
    model = sapfc.SAPFC(grid, material, height_mobility=1e5, strain=strain)
    start = model.crystal(height=sapfc.surfaces.mode(grid, height=1e-3))
    single, double = (
        sapfc.evolve(model, start, until=2e4, precision=x) for x in ("single", "double")
    )
    assert single.state.height.max() == pytest.approx(double.state.height.max(), rel=0.01)
    assert single.evaluations < 3 * double.evaluations


def test_a_million_steps_in_single_precision_are_warned_of():
    model = sapfc.SAPFC(sapfc.Grid.from_cells(2, 1), TRIANGULAR)
    steps = {"method": "etd1", "dt": 1e-3, "precision": "single", "wall_limit": 1e-9}
    with pytest.warns(sapfc.SapfcWarning, match="single precision a step loses.*2e.06 steps"):
        sapfc.evolve(model, model.crystal(), until=2000, **steps)


def test_one_stiff_spot_does_not_cool_the_ripples_elsewhere():
    grid = sapfc.Grid(nx=32, ny=32, lx=96, ly=96)

    def variance(stiffness):
        model = sapfc.SAPFC(grid, TRIANGULAR, height_mobility=100, loads=[Foundation(stiffness)])
        frames, noise = [], {"method": "etd1", "dt": 0.5, "temperature": 1e-6, "seed": 1}
        sapfc.evolve(
            model, model.crystal(), until=1000, every=10, observers=[frames.append], **noise
        )
        return np.mean([state.height[disc(grid, radius=36) == 0] ** 2 for state in frames[10:]])

    with pytest.warns(sapfc.SapfcWarning, match="too stiff for dt = 0.5.*averages are right"):
        found = variance(1e-3 + 0.05 * disc(grid, radius=8))
    assert found == pytest.approx(variance(1e-3), rel=0.1)
