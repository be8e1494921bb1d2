"""A mean stress that is held, while the strain or the box follows."""

import numpy as np
import pytest
from small_runs import difference, run_difference, sheet

import sapfc
from sapfc.models.system import System
from sapfc.solvers.relaxation.descent import Descent

METHODS = [{"rtol": 1e-5}, {"method": "etd1", "dt": 0.05}, {"method": "etdrk2", "dt": 0.05}]
STRESSES = {"sapfc": [[0.002, -0.001], [-0.001, None]], "spfc": [[0.002, None], [None, -0.001]]}


def assert_held(model, state, stress, atol=1e-12):
    wanted = np.array(stress, float)
    held = ~np.isnan(wanted)
    np.testing.assert_allclose(model.mean_stress(state)[held], wanted[held], atol=atol)


@pytest.mark.parametrize("name", ["graphene", "graphene-rebo", "graphene-lcbop"])
def test_tension_with_free_sides_gives_the_presets_constants(name):
    units = sapfc.units.preset(name)
    model = sapfc.SAPFC(units.grid("2 nm", "2 nm"), units.material)
    result = sapfc.relax(model, model.crystal(), stress=[[0, 0], [0, units.to_model("0.1 N/m")]])
    (xx, xy), (_, yy) = result.model.strain
    expected = {
        "graphene": (340, 0.165),
        "graphene-rebo": (244, 0.394),
        "graphene-lcbop": (315, 0.221),
    }
    assert (0.1 / yy, -xx / yy) == pytest.approx(expected[name], rel=5e-3)
    assert xy == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("kind", STRESSES)
def test_a_relaxed_state_is_steady_under_the_model_that_was_found(kind):
    result = sapfc.relax(*sheet(kind), stress=STRESSES[kind], output="held.h5")
    assert result.converged
    assert_held(result.model, result.state, STRESSES[kind])
    assert np.ptp(np.abs(result.model.chemical_potential(result.state))) < 3e-8
    assert sapfc.load("held.h5").model.parameters() == result.model.parameters()
    assert sapfc.resume("held.h5").model.parameters() == result.model.parameters()


def test_free_sides_let_a_boundary_buckle_further():
    material = sapfc.Material.honeycomb().replace(A=5, kappa=1)
    pair = sapfc.grains.coincidence_bicrystal(
        sapfc.SAPFC,
        material,
        angle=np.radians(9.43),
        width=150,
        periods=1,
        height_mobility=1,
        force="variational",
    )
    options = {"pinned": pair.dislocations, "tol": 1e-6}
    fixed = sapfc.relax(pair.model, pair.state, **options)
    free = sapfc.relax(pair.model, fixed.state, stress=[[0, None], [None, None]], **options)
    assert free.converged
    assert_held(free.model, free.state, [[0, None], [None, None]])
    assert np.ptp(free.state.height) > np.ptp(fixed.state.height) > 1


@pytest.mark.parametrize("kind", STRESSES)
def test_the_steppers_agree_and_every_frame_has_the_stress(kind):
    ends = []
    for number, method in enumerate(METHODS):
        path, seen = f"{number}.h5", []
        options = {"until": 1, "every": 0.25, "stress": STRESSES[kind], **method}
        observers = [lambda state, model, seen=seen: seen.append(model.mean_stress(state)[0, 0])]
        result = sapfc.evolve(*sheet(kind), output=path, observers=observers, **options)
        run = sapfc.load(path)
        np.testing.assert_allclose([seen, run.mean_stress[:, 0, 0]], 0.002, atol=1e-12)
        for frame in (0, 2, -1):
            assert_held(run.model_at(frame), run[frame], STRESSES[kind])
        assert_held(result.model, result.state, STRESSES[kind])
        assert abs(run.strain[-1, 0, 0] - run.strain[0, 0, 0]) > 1e-6
        ends.append(result.state)
    assert difference(ends[0], ends[2]) < 0.2 * difference(ends[0], ends[1]) < 1e-3


def test_a_held_run_is_the_run_under_its_own_strain_path():
    model, state = sheet()
    options = {"until": 2, "every": 0.05, "rtol": 1e-6}
    held = sapfc.evolve(model, state, stress=[[0.02, 0], [0, 0]], output="held.h5", **options)
    replayed = sapfc.evolve(sapfc.load("held.h5").model, state, **options)
    assert difference(held.state, replayed.state) < 1e-6
    assert difference(held.state, sapfc.evolve(model, state, **options).state) > 1e-3


@pytest.mark.parametrize("method", [*METHODS, {"precision": "single", "derivatives": "stencil"}])
def test_resuming_is_bit_for_bit(method):
    options = {"until": 1, "every": 0.25, "stress": STRESSES["sapfc"], **method}
    sapfc.evolve(*sheet(), output="whole.h5", **options)
    sapfc.evolve(*sheet(), output="cut.h5", observers=[lambda s: s.time > 0.4], **options)
    sapfc.resume("cut.h5", observers=())
    assert run_difference("whole.h5", "cut.h5") < 1e-15


@pytest.mark.parametrize(
    ("kind", "stress", "message"),
    [
        ("sapfc", [[0, 1e-3], [0, 0]], "symmetric"),
        ("sapfc", [[None, None], [None, None]], "holds nothing"),
        ("sapfc", 0.1, "None where the strain is kept"),
        ("spfc", [[0, 0], [0, 0]], "cannot shear"),
        ("sapfc", [[5, None], [None, None]], "cannot bear it"),
    ],
)
@pytest.mark.parametrize("solve", [sapfc.relax, lambda *a, **k: sapfc.evolve(*a, until=1, **k)])
def test_a_stress_that_cannot_be_held_is_refused(kind, stress, message, solve):
    with pytest.raises(sapfc.SapfcError, match=message):
        solve(*sheet(kind), stress=stress)


def test_a_trial_step_beyond_the_strength_is_not_held_against_later_steps():
    model = sapfc.SAPFC(sapfc.Grid.from_cells(4, 2), sapfc.Material.triangular())
    descent = Descent(System(model, model.crystal(), may_buckle=True, stress=[[0, 0], [0, 1e-4]]))
    descent.objective.is_overloaded = True
    descent.iterate()
    assert not descent.objective.is_overloaded


@pytest.mark.filterwarnings("ignore:.*lost its order")
@pytest.mark.parametrize("height_mobility", [0, 3])
def test_a_stress_above_the_strength_ends_a_relaxation_early(height_mobility):
    grid, material = sapfc.Grid.from_cells(4, 2), sapfc.Material.honeycomb()
    model = sapfc.SAPFC(grid, material, height_mobility=height_mobility)
    with pytest.warns(sapfc.SapfcWarning, match="cannot bear this stress"):
        result = sapfc.relax(model, model.crystal(), stress=[[0, 0], [0, 0.025]], output="pull.h5")
    assert result.status is sapfc.Status.UNSTABLE
    assert result.evaluations < 100
