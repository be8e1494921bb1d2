import numpy as np
import pytest
from sheets import (
    BURGERS,
    HONEYCOMB,
    TRIANGULAR,
    A,
    assert_same_cores,
    dipole,
    make_model,
    state_from,
)

import sapfc
from sapfc import analysis, find_dislocations

KINDS = ["sapfc", "spfc"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("material", [TRIANGULAR, HONEYCOMB])
@pytest.mark.parametrize("burgers", BURGERS)
def test_finds_what_was_seeded(kind, material, burgers):
    model = make_model(kind, material=material)
    cores = dipole((31.3, 40.9), (70.2, 66.4), burgers)
    found = find_dislocations(model, model.crystal(dislocations=cores))
    assert_same_cores(model.grid, found, cores, 0.4)


def test_burgers_vector_is_the_circuit_of_the_displacement():
    # u = b·θ/2π about one point and minus that about another, written out by hand.
    model = make_model("sapfc", (30, 18))
    x, y = model.grid.mesh()
    z = x + 1j * y
    angle = np.angle((z - (100.5 + 110j)) / (z - (120.5 + 112j)))
    phases = -sapfc.lattice.WAVE_VECTORS[:, 0, None, None] * A * angle / (2 * np.pi)
    found = find_dislocations(model, state_from(model, TRIANGULAR.phi * np.exp(1j * phases)))
    assert_same_cores(model.grid, found, dipole((100.5, 110), (120.5, 112)), 1.5)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("offset", [(0, 0), (0.5, 0), (0, 0.5), (0.5, 0.5), (-1e-9, 1e-9)])
def test_cores_on_grid_points_lines_and_the_corner_of_the_box(kind, offset):
    model = make_model(kind)
    grid = model.grid
    x, y = np.multiply(offset, (grid.dx, grid.dy))
    cores = dipole((x, y), (x, y + grid.ny // 3 * grid.dy))
    found = find_dislocations(model, model.crystal(dislocations=cores))
    assert_same_cores(grid, found, cores, 0.4)
    assert all(0 <= core.x < grid.lx and 0 <= core.y < grid.ly for core in found)


@pytest.mark.parametrize(("kind", "gap"), [("sapfc", 1.0), ("spfc", 2.0)])
@pytest.mark.parametrize("other", [1, 2, 3])
def test_close_pairs_stay_two(kind, gap, other):
    model = make_model(kind, (24, 14))
    cores = dipole((60, 61), (130, 120), BURGERS[0]) + dipole(
        (60 + gap * A, 61.5), (120, 30), BURGERS[other]
    )
    found = find_dislocations(model, model.crystal(dislocations=cores))
    assert_same_cores(model.grid, found, cores, 0.35 * A)


@pytest.mark.parametrize("burgers", [(2 * A, 0), (0, np.sqrt(3) * A)])
def test_a_long_burgers_vector_is_one_dislocation(burgers):
    model = make_model("sapfc", (24, 14))
    cores = dipole((50.2, 61), (120, 110.7), burgers)
    found = find_dislocations(model, model.crystal(dislocations=cores))
    assert_same_cores(model.grid, found, cores, 1.5)


def test_strain_and_shear_change_nothing():
    model = make_model("sapfc", strain=[[0.03, 0.08], [-0.02, -0.05]])
    cores = dipole((31.3, 40.9), (70.2, 66.4), BURGERS[1])
    assert find_dislocations(model, model.crystal()) == []
    found = find_dislocations(model, model.crystal(dislocations=cores))
    assert_same_cores(model.grid, found, cores, 0.4)


def test_a_density_strained_away_from_its_wave_vectors():
    model = make_model("spfc", (20, 12))
    cores = dipole((31.3, 40.9), (90.2, 86.4))
    assert find_dislocations(model, model.crystal(cells=(21, 11))) == []
    found = find_dislocations(model, model.crystal(cells=(21, 11), dislocations=cores))
    assert_same_cores(model.grid, found, cores, 0.25 * A)


@pytest.mark.parametrize("kind", KINDS)
def test_a_melt_has_no_dislocations(kind):
    model = make_model(kind, (30, 18))
    grid, rng = model.grid, np.random.default_rng(1)
    cores = dipole((30, 40), (35, 150))
    state = model.crystal(dislocations=cores)
    x, y = grid.mesh()
    solid = (1 + np.tanh((np.hypot(x - 140, y - 110) - 55) / 5)) / 2
    if kind == "sapfc":
        noise = 0.003 * (rng.normal(size=(3, *grid.shape, 2)) @ (1, 1j))
        state, melt = (model.state(amplitudes=state.amplitudes * s + noise) for s in (solid, 0))
    else:
        noise = 0.01 * rng.normal(size=grid.shape)
        state, melt = (model.state(density=state.density * s + noise) for s in (solid, 0))
    assert_same_cores(grid, find_dislocations(model, state), cores, 1.0)
    assert find_dislocations(model, melt) == []


@pytest.mark.parametrize("seed", range(3))
def test_many_random_cores(seed):
    model = make_model("sapfc", (60, 35))
    cores = sapfc.defects.random_dislocations(model.grid, 60, seed=seed)
    found = find_dislocations(model, model.crystal(dislocations=cores))
    assert_same_cores(model.grid, found, cores, 1.0)


def test_density_integrates_to_the_burgers_vector():
    model = make_model("sapfc", (24, 14))
    grid = model.grid
    state = model.crystal(dislocations=dipole((2, 44), (100, 132), BURGERS[1]))
    density = analysis.dislocation_density(model, state)
    lower = density[:, grid.y < grid.ly / 2].sum(axis=(1, 2)) * grid.dx * grid.dy
    np.testing.assert_allclose(lower, BURGERS[1], rtol=1e-6)
    assert not analysis.dislocation_density(model, model.crystal()).any()


def test_a_state_of_another_model_is_refused():
    amplitude, density = make_model("sapfc"), make_model("spfc")
    with pytest.raises(sapfc.InputError, match="no density"):
        find_dislocations(density, amplitude.crystal())
    with pytest.raises(sapfc.InputError, match="shape"):
        find_dislocations(make_model("sapfc", (8, 5)), amplitude.crystal())
    with pytest.raises(sapfc.InputError, match="model"):
        find_dislocations(amplitude.crystal(), amplitude)
