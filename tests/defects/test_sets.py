import itertools

import numpy as np
import pytest
import scipy.spatial

from sapfc import Grid, InputError, defects
from sapfc.grid import slab_of
from sapfc.lattice import LATTICE_SPACING as A

GRID = Grid.from_cells(26, 15)
BOX = np.array([GRID.lx, GRID.ly])


def arrays(cores):
    return np.array([(c.x, c.y) for c in cores]), np.array([c.burgers for c in cores])


@pytest.mark.parametrize("angle", [0, 0.3, np.pi / 2])
@pytest.mark.parametrize("count", [2, 3, 4, 5, 6, 7, 14, 41])
def test_a_ring_is_neutral_and_follows_its_tangent(count, angle):
    places, burgers = arrays(defects.ring(GRID, count, radius=30, angle=angle))
    x, y = (places - BOX / 2).T
    np.testing.assert_allclose(np.hypot(x, y), 30)
    np.testing.assert_allclose(np.hypot(*burgers.T), A)
    np.testing.assert_allclose(burgers.sum(axis=0), 0, atol=1e-12)
    assert np.min(x * burgers[:, 1] - y * burgers[:, 0]) >= 0.499 * 30 * A


def test_no_neutral_ring_of_five_is_better_aligned():
    places, burgers = arrays(defects.ring(GRID, 5, radius=30))
    tangents = 1j * ((places - BOX / 2) @ (1, 1j))
    choices = np.array(list(itertools.product(A * np.exp(1j * np.pi / 3 * np.arange(6)), repeat=5)))
    neutral = choices[np.abs(choices.sum(axis=1)) < 1e-9]
    found = (burgers @ (1, 1j) @ tangents.conj()).real
    assert found == pytest.approx((neutral @ tangents.conj()).real.max())


@pytest.mark.parametrize("count", [2, 3, 40, 41])
def test_random_cores_are_neutral_apart_and_repeatable(count):
    cores = defects.random_dislocations(GRID, count, seed=7, min_distance=15)
    places, burgers = arrays(cores)
    offsets = np.abs(places[:, None] - places)
    distances = np.linalg.norm(np.minimum(offsets, BOX - offsets), axis=-1)
    assert distances[np.triu_indices(count, 1)].min() >= 15
    np.testing.assert_allclose(burgers.sum(axis=0), 0, atol=1e-12)
    assert cores == defects.random_dislocations(
        slab_of(GRID, range(3)), count, seed=7, min_distance=15
    )
    assert cores != defects.random_dislocations(GRID, count, seed=8, min_distance=15)


def test_random_cores_can_share_one_axis():
    _, burgers = arrays(defects.random_dislocations(GRID, 6, seed=0, burgers=(A, 0)))
    assert sorted(burgers.tolist()) == 3 * [[-A, 0]] + 3 * [[A, 0]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: defects.ring(GRID, 1e30, radius=5), "lattice sites"),
        (lambda: defects.random_dislocations(GRID, 1e30, seed=0, min_distance=0), "lattice sites"),
        (lambda: defects.ring(GRID, 1, radius=5), "sum to zero"),
        (lambda: defects.ring(GRID, 3, radius=100), "periodic image"),
        (lambda: defects.random_dislocations(GRID, 200, seed=0), "do not fit"),
        (lambda: defects.random_dislocations(GRID, 3, seed=0, burgers=(A, 0)), "even"),
        (lambda: defects.dipole(GRID, separation=(0, 9), burgers=(1, 0)), "lattice vector"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def singly_placed(grid, count, distance, random):
    """Random sequential addition, written out; None once a core is rejected 1000 times."""
    box, places = np.array([grid.lx, grid.ly]), np.empty((0, 2))
    for _ in range(count):
        for _ in range(1000):
            place = random.random(2) * box
            if (np.hypot(*((places - place + box / 2) % box - box / 2).T) >= distance).all():
                break
        else:
            return None
        places = np.vstack([places, place])
    return places


@pytest.mark.parametrize(("count", "fits"), [(10, True), (80, True), (130, False)])
def test_a_seed_gives_the_cores_that_placing_them_singly_does(count, fits):
    grid, random = Grid.from_cells(26, 15), np.random.default_rng(5)
    expected = singly_placed(grid, count, 15, random)
    assert (expected is not None) == fits
    if not fits:
        with pytest.raises(InputError, match="do not fit"):
            defects.random_dislocations(grid, count, seed=5, min_distance=15)
        return
    places, burgers = arrays(defects.random_dislocations(grid, count, seed=5, min_distance=15))
    np.testing.assert_array_equal(places, expected)
    directions = np.exp(1j * np.pi / 3 * random.integers(3, size=count // 2))
    np.testing.assert_allclose(burgers @ (1, 1j), A * np.r_[directions, -directions], atol=1e-12)


def test_refusing_ten_times_the_cores_takes_about_ten_times_the_work(monkeypatch):
    class CountingTree(scipy.spatial.KDTree):
        def query(self, points, **options):
            work[-1] += self.n + len(points)
            return super().query(points, **options)

    monkeypatch.setattr(scipy.spatial, "KDTree", CountingTree)
    work = []
    for count, cells in (1600, (89, 51)), (16000, (280, 160)):
        work.append(0)
        with pytest.raises(InputError, match="do not fit"):
            defects.random_dislocations(Grid.from_cells(*cells), count, seed=0)
    assert 16000 < work[1] < 15 * work[0]
