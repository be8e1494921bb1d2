import numpy as np
import pytest

from sapfc import Dislocation, Grid, InputError, defects
from sapfc.defects import vortices
from sapfc.grains.seeding import phase_factors
from sapfc.grid import slab_of
from sapfc.lattice import LATTICE_SPACING as A
from sapfc.lattice import WAVE_VECTORS

BOXES = [(200, 200), (260, 150), (150, 260), (90, 6000), (6000, 90)]


def factors(grid, cores):
    return phase_factors(grid, WAVE_VECTORS, dislocations=cores, for_amplitudes=True)


def box(lx, ly):
    return Grid(nx=lx // 2, ny=ly // 2, lx=lx, ly=ly)


def phase_steps(eta):
    return [np.angle(np.roll(eta, -1, axis) * eta.conj()) for axis in (2, 1)]


def mean_distortion(grid, eta):
    """⟨∂_i u_j⟩, from η_n ∝ exp(−i k_n·u)."""
    steps = phase_steps(eta)
    gradient = np.array([steps[0].mean((1, 2)) / grid.dx, steps[1].mean((1, 2)) / grid.dy])
    return -gradient @ np.linalg.pinv(WAVE_VECTORS).T


@pytest.mark.parametrize("size", BOXES)
def test_phases_wind_round_the_cores_and_nowhere_else(size):
    grid = box(*size)
    cores = defects.random_dislocations(grid, 7, seed=1)
    along_x, along_y = phase_steps(factors(grid, cores))
    curl = along_x + np.roll(along_y, -1, 2) - np.roll(along_x, -1, 1) - along_y
    expected = np.zeros_like(curl)
    for core in cores:
        expected[:, int(core.y / grid.dy), int(core.x / grid.dx)] = -WAVE_VECTORS @ core.burgers
    np.testing.assert_allclose(curl, expected, atol=1e-9)


@pytest.mark.parametrize("size", BOXES)
def test_amplitudes_are_smooth_across_cores_and_edges(size):
    grid = box(*size)
    eta = factors(grid, defects.random_dislocations(grid, 6, seed=2))
    spectrum = np.abs(np.fft.fft2(eta, norm="forward"))
    assert spectrum[:, grid.ny // 2].max() < 1e-5
    assert spectrum[:, :, grid.nx // 2].max() < 1e-5
    assert np.abs(eta).max() <= 1 + 1e-12
    np.testing.assert_allclose(np.angle(eta.prod(axis=0)), 0, atol=1e-9)


@pytest.mark.parametrize("count", [2, 3, 20])
@pytest.mark.parametrize("size", BOXES[:3])
def test_moving_the_cores_over_the_edge_only_moves_the_field(size, count):
    grid = box(*size)
    cores = defects.random_dislocations(grid, count, seed=3)
    moved = [Dislocation(c.x + 41 * grid.dx, c.y - 33 * grid.dy, burgers=c.burgers) for c in cores]
    ratio = factors(grid, moved) / np.roll(factors(grid, cores), (-33, 41), (1, 2))
    np.testing.assert_allclose(ratio / ratio[:, :1, :1], 1, atol=1e-9)


@pytest.mark.parametrize("size", BOXES[:3])
def test_a_pair_leaves_the_strain_of_the_row_between_its_cores(size):
    grid = box(*size)
    cores = defects.dipole(grid, separation=(20, 60), center=(1, 1))
    expected = np.array([[60 * A, 0], [-20 * A, 0]]) / (grid.lx * grid.ly)
    np.testing.assert_allclose(mean_distortion(grid, factors(grid, cores)), expected, atol=1e-6)


def test_many_cores_leave_less_than_a_row_of_strain():
    grid = box(500, 400)
    eta = factors(grid, defects.random_dislocations(grid, 150, seed=4))
    slip = mean_distortion(grid, eta) * [[grid.lx], [grid.ly]]
    assert np.hypot(*slip.T).max() < 0.6 * A


def test_a_ring_keeps_all_the_material_that_it_adds():
    grid = box(190, 190)
    eta = factors(grid, defects.ring(grid, 18, radius=30))
    assert np.trace(mean_distortion(grid, eta)) == pytest.approx(
        -0.96 * 18 * 30 * A / 190**2, rel=0.02
    )


def test_a_core_on_a_grid_point_empties_only_the_amplitudes_that_wind():
    grid = box(100, 100)
    eta = factors(grid, defects.dipole(grid, separation=(0, 40)))
    np.testing.assert_allclose(np.abs(eta[:, 35, 25]), [0, 1, 0], atol=1e-7)


@pytest.mark.parametrize("size", BOXES[1:3])
def test_slabs_make_up_the_whole(size):
    grid = box(*size)
    cores = defects.random_dislocations(grid, 9, seed=5)
    slabs = [slab_of(grid, rows) for rows in (range(7), range(7, 7), range(7, grid.ny))]
    joined = np.concatenate([factors(slab, cores) for slab in slabs], axis=1)
    np.testing.assert_allclose(joined, factors(grid, cores), atol=1e-13)


@pytest.mark.parametrize(
    ("cores", "message"),
    [
        ([Dislocation(1, 1, burgers=(A, 0))], r"add a dislocation with burgers=\(-7.2552, 0\)"),
        ([Dislocation(1, 1, burgers=(0, A)), Dislocation(9, 9, burgers=(0, -A))], "lattice vector"),
        ([(1, 1)], "must be a Dislocation"),
    ],
)
def test_impossible_sets_are_refused(cores, message):
    with pytest.raises(InputError, match=message):
        factors(box(50, 50), cores)


@pytest.mark.parametrize("size", [(420, 330), (330, 420), (60, 2400), (2400, 60)])
def test_interpolating_distant_cores_keeps_the_phases(size, monkeypatch):
    grid = box(*size)
    cores = defects.random_dislocations(grid, 101, seed=6)
    monkeypatch.setattr(vortices, "_FEW_CORES", 101)
    direct = factors(grid, cores)
    monkeypatch.setattr(vortices, "_FEW_CORES", 8)
    monkeypatch.setattr(vortices, "_FEW_POINTS", 1500)
    whole = factors(grid, cores)
    assert 0 < np.abs(whole - direct).max() < 1e-10
    slabs = [slab_of(grid, rows) for rows in (range(11), range(11, grid.ny))]
    joined = np.concatenate([factors(slab, cores) for slab in slabs], axis=1)
    np.testing.assert_allclose(joined, whole, atol=1e-12)


def test_ten_times_the_area_and_cores_take_about_ten_times_the_work(monkeypatch):
    def counting(x, y, cores, *_):
        work[-1] += len(x) * len(y) * len(cores)
        return np.zeros((len(y), len(x)))

    monkeypatch.setattr(vortices, "_product", counting)
    monkeypatch.setattr(vortices, "_phases", lambda *given: np.array([counting(*given)] * 3))
    work = []
    for count, points in (600, 400), (6000, 1265):
        work.append(0)
        cores = np.random.default_rng(0).random((count, 2))
        vortices.vortex_factors(box(2 * points, 2 * points), cores, np.tile((1, 0, -1), (count, 1)))
    # Core by core it would be a hundred times.
    assert 0 < work[1] < 20 * work[0]
