import numpy as np
import pytest

from sapfc import Dislocation, Grid, InputError, surfaces
from sapfc.grid import slab_of

GRID = Grid(nx=48, ny=45, lx=60, ly=50)
CORES = [Dislocation(1, 2, burgers=(1, 0)), Dislocation(30, 25, burgers=(-1, 0))]
EXAMPLES = [
    lambda grid: surfaces.gaussian_bump(grid, height=2, width=9),
    lambda grid: surfaces.bumps(grid, CORES, height=[1, -2], width=5),
    lambda grid: surfaces.double_sine(grid, aspect=0.6),
    lambda grid: surfaces.mode(grid, height=2, waves=(2, -1)),
    lambda grid: surfaces.rough(grid, rms=2, correlation_length=9, seed=3),
]


@pytest.mark.parametrize("width", [2, 20, 55, 90])
def test_a_bump_is_the_sum_over_its_images(width):
    x, y = GRID.mesh()
    expected = sum(
        3 * np.exp(-((x - 5 + 60 * m) ** 2 + (y - 49 + 50 * n) ** 2) / (2 * width**2))
        for m in range(-18, 19)
        for n in range(-18, 19)
    )
    found = surfaces.gaussian_bump(GRID, height=3, width=width, center=(5, 49))
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-14)


def test_bumps_go_up_or_down_on_their_cores():
    up = surfaces.gaussian_bump(GRID, height=1, width=4, center=(1, 2))
    down = surfaces.gaussian_bump(GRID, height=-2, width=4)
    np.testing.assert_allclose(surfaces.bumps(GRID, CORES, height=[1, -2], width=4), up + down)
    assert not surfaces.bumps(GRID, [], height=1, width=4).any()


def test_the_aspect_of_the_double_sine_is_its_steepest_slope():
    grid = Grid(nx=400, ny=8, lx=60, ly=50)
    slope = np.gradient(surfaces.double_sine(grid, aspect=0.6), grid.dx, axis=1)
    assert slope.max() == pytest.approx(0.6, rel=1e-3)


def test_a_mode_is_one_fourier_component():
    spectrum = np.abs(np.fft.rfft2(surfaces.mode(GRID, height=2, waves=(2, -1)), norm="forward"))
    assert spectrum[-1, 2] == pytest.approx(1)
    assert spectrum.sum() == pytest.approx(1)


def test_roughness_has_the_asked_size_and_correlation():
    grid = Grid(nx=400, ny=300, lx=400, ly=600)
    height = surfaces.rough(grid, rms=2, correlation_length=6, seed=0)
    assert height.mean() == pytest.approx(0, abs=1e-12)
    assert height.std() == pytest.approx(2, rel=1e-12)
    for shift in [(0, 6), (3, 0)]:
        correlation = np.mean(height * np.roll(height, shift, (0, 1))) / 4
        assert correlation == pytest.approx(np.exp(-1), abs=0.04)
    assert not np.allclose(height, surfaces.rough(grid, rms=2, correlation_length=6, seed=1))


@pytest.mark.parametrize("surface", EXAMPLES)
def test_surfaces_depend_neither_on_the_slabs_nor_on_the_resolution(surface):
    whole = surface(GRID)
    slabs = [surface(slab_of(GRID, rows)) for rows in (range(7), range(7, 7), range(7, 45))]
    np.testing.assert_allclose(np.concatenate(slabs), whole, atol=1e-13)
    fine = surface(Grid(nx=96, ny=135, lx=60, ly=50))
    np.testing.assert_allclose(fine[::3, ::2], whole, atol=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: surfaces.gaussian_bump(GRID, height=1, width=0), "width is 0"),
        (lambda: surfaces.bumps(GRID, CORES, height=[1, 2, 3], width=1), "2 cores"),
        (lambda: surfaces.mode(GRID, height=1, waves=(0, 1.5)), "whole numbers"),
        (lambda: surfaces.mode(GRID, height=1, waves=(24, 0)), "too many"),
        (lambda: surfaces.rough(GRID, rms=1, correlation_length=1, seed=None), "seed"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
