import itertools

import numpy as np
import pytest

from sapfc import Grid, InputError, defects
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
        GRID._slab(range(3)), count, seed=7, min_distance=15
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
