import pickle

import numpy as np
import pytest

from sapfc import Grid, InputError, SapfcWarning, grains
from sapfc.grains.seeding import phase_factors
from sapfc.grid import slab_of
from sapfc.lattice import WAVE_VECTORS

GRID = Grid.from_cells(60, 36, spacing=3)
EXAMPLES = {
    "inclusion": lambda: grains.inclusion(GRID, radius=90, angle=0.2, center=(10, 440)),
    "bicrystal": lambda: grains.bicrystal(GRID, angle=0.3),
    "bicrystal along y": lambda: grains.bicrystal(GRID, angle=-0.2, normal="y"),
    "two grains that meet themselves": lambda: grains.polycrystal(GRID, 2, seed=1),
    "three grains": lambda: grains.polycrystal(GRID, 3, seed=2),
    "many grains": lambda: grains.polycrystal(GRID, 12, seed=3),
}


def factors(orientation, grid=GRID, for_amplitudes=True):
    return phase_factors(grid, WAVE_VECTORS, orientation=orientation, for_amplitudes=for_amplitudes)


def turned(angles):
    """The change of each wave vector, as kx + i·ky."""
    return np.multiply.outer(WAVE_VECTORS @ (1, 1j), np.exp(1j * angles) - 1)


def phase_gradient(eta):
    along_x, along_y = (np.angle(np.roll(eta, -1, axis) * eta.conj()) for axis in (2, 1))
    return along_x / GRID.dx + 1j * along_y / GRID.dy


@pytest.mark.filterwarnings("ignore:The box does not fit")
@pytest.mark.parametrize("name", EXAMPLES)
def test_each_grain_is_one_turned_lattice_with_no_seam(name):
    orientation = EXAMPLES[name]()
    eta, labels = factors(orientation), orientation.labels(GRID)
    gradient = phase_gradient(eta)
    whole = np.abs(eta[0]) > 1e-6
    inside = whole.copy()
    for axis in (0, 1):
        inside &= (np.roll(labels, -1, axis) == labels) & np.roll(whole, -1, axis)
    for label, angle in enumerate(orientation.angles):
        within = gradient[:, inside & (labels == label)]
        assert np.abs(within - within[:, :1]).max() < 1e-9
        np.testing.assert_allclose(within[:, 0], turned(angle), atol=0.012)
    assert np.abs(eta).max() <= 1 + 1e-12
    assert np.abs(np.diff(np.abs(eta))).max() < 0.85


@pytest.mark.filterwarnings("ignore:The box does not fit")
@pytest.mark.parametrize("name", EXAMPLES)
def test_slabs_make_up_the_whole(name):
    slabs = [slab_of(GRID, rows) for rows in (range(7), range(7, 7), range(7, GRID.ny))]
    joined = np.concatenate([factors(EXAMPLES[name](), slab) for slab in slabs], axis=1)
    copy = pickle.loads(pickle.dumps(EXAMPLES[name]()))
    np.testing.assert_allclose(joined, factors(copy), atol=1e-13)


def test_angles_are_kept_or_fitted_to_the_box():
    assert grains.inclusion(GRID, radius=50, angle=0.1 + np.pi / 3).angles == pytest.approx(
        [0, 0.1]
    )
    low, high = grains.bicrystal(GRID, angle=0.3).angles
    assert low == pytest.approx(-high)
    assert high == pytest.approx(0.15, abs=3.7 / GRID.ly)


@pytest.mark.filterwarnings("ignore:The box does not fit")
def test_one_angle_turns_the_whole_crystal():
    gradient = phase_gradient(factors(0.1))
    assert np.abs(gradient - gradient[:, :1, :1]).max() < 1e-9
    np.testing.assert_allclose(gradient[:, 0, 0], turned(0.1), atol=0.012)


def test_a_field_of_angles_gives_the_same_inclusion():
    disc = grains.inclusion(GRID, radius=90, angle=0.2)
    eta = factors(disc)
    field = disc.angles[disc.labels(GRID)]
    np.testing.assert_allclose(factors(field) * np.abs(eta), eta, atol=1e-12)
    np.testing.assert_allclose(factors(field, slab_of(GRID, range(5, 70))), factors(field)[:, 5:70])
    with pytest.warns(SapfcWarning, match="seam"):
        factors(field + 0.01)


def test_large_rotations_warn_only_for_amplitudes():
    disc = grains.inclusion(GRID, radius=90, angle=0.3)
    factors(disc, for_amplitudes=False)
    with pytest.warns(SapfcWarning, match="beyond ±15°"):
        factors(disc)
    with pytest.warns(SapfcWarning, match="too fast"):
        factors(EXAMPLES["inclusion"](), Grid.from_cells(60, 36, spacing=8))


def test_an_angle_that_the_box_cannot_hold_warns():
    with pytest.warns(SapfcWarning, match="larger box"):
        grains.bicrystal(GRID, angle=0.005)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: grains.inclusion(GRID, radius=300, angle=0.1), "periodic image"),
        (lambda: grains.bicrystal(GRID, angle=0.1, normal="z"), "choose from"),
        (lambda: grains.voronoi(GRID, centers=[(0, 0), (0, 0)], angles=[0, 0]), "coincide"),
        (lambda: grains.voronoi(GRID, centers=[(0, 0), (9, 0)], angles=[0]), "angles has shape"),
        (lambda: factors(EXAMPLES["bicrystal"](), Grid.from_cells(9, 9)), "made for a box"),
        (lambda: factors(np.zeros((3, 3))), "orientation has shape"),
        (lambda: factors("poly"), "must hold numbers"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
