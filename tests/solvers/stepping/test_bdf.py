import functools

import numpy as np
import pytest
from samples import TRIANGULAR, A, advance, box, compressed_strip, difference, sheet

import sapfc
from sapfc import defects, surfaces, theory
from sapfc.solvers import make_stepper
from sapfc.solvers.stepping import implicit

shares_the_dipole = pytest.mark.xdist_group("stiff dipole")


@functools.cache
def stiff_dipole(height_mobility):
    """The model, the start of the 160 time units that count, and the height at their end."""
    grid = sapfc.Grid(nx=96, ny=96, lx=44 * A, ly=44 * A)
    model = sapfc.SAPFC(grid, TRIANGULAR, height_mobility=height_mobility)
    cores = [
        sapfc.Dislocation(22 * A, (22 + 7 * sign) * A, burgers=(sign * A, 0)) for sign in (1, -1)
    ]
    flat = advance(model, model.crystal(dislocations=cores), 40).state()
    bumps = surfaces.bumps(grid, cores, height=5, width=20)
    start = advance(model, model.state(amplitudes=flat.amplitudes, height=bumps), 20, rtol=1e-4)
    return model, start.state(), advance(model, start.state(), 160, rtol=1e-5).state().height


def dipole_run(height_mobility, **options):
    model, start, exact = stiff_dipole(height_mobility)
    stepper = advance(model, start, 160, **options)
    return stepper.evaluations, np.abs(stepper.state().height - exact).max() / np.ptp(exact)


@shares_the_dipole
def test_stiff_dipole():
    evaluations, error = dipole_run(2000)
    assert evaluations <= 400
    assert error <= 1e-3
    stiffer, error = dipole_run(1e5)
    assert stiffer <= 3 * evaluations
    assert error <= 1e-3


@shares_the_dipole
def test_the_papers_scheme_has_its_known_error_on_the_stiff_dipole():
    assert dipole_run(2000, method="etd1", dt=0.1) == (1600, pytest.approx(1.3e-2, abs=1e-3))


def test_error_falls_in_step_with_rtol():
    model, state = sheet("sapfc", box(24, 20), height_mobility=100)
    exact = advance(model, state, 10, rtol=1e-9).state()
    tolerances = np.array([1e-3, 1e-4, 1e-5, 1e-6])
    errors = [difference(advance(model, state, 10, rtol=r).state(), exact) for r in tolerances]
    assert (errors < tolerances * np.ptp(exact.height)).all()
    assert np.polyfit(np.log(tolerances), np.log(errors), 1)[0] == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("height_mobility", [1e-2, 1, 1e5])
def test_a_tiny_seed_grows_at_its_true_rate(height_mobility):
    model = compressed_strip(height_mobility=height_mobility)
    flat = sapfc.relax(model.replace(height_mobility=0), model.crystal(), tol=1e-12).state
    q = 2 * np.pi / model.grid.ly
    rate = -height_mobility * (model.mean_stress(flat)[1, 1] * q**2 + model.material.kappa * q**4)
    seed = model.state(amplitudes=flat.amplitudes, height=surfaces.mode(model.grid, height=1e-10))
    grown = advance(model, seed, 12 / rate).state()
    assert np.log(grown.height.max() / 1e-10) == pytest.approx(12, rel=3e-3)


def test_a_slow_load_is_not_stepped_over():
    path = sapfc.StrainPath(
        [1e3, 2e3, 6e3, 7e3], [[[0, 0], [0, e]] for e in (0, -0.025, -0.025, 0)]
    )
    model = compressed_strip(path, height_mobility=1e5)
    state = model.crystal(height=surfaces.mode(model.grid, height=1e-3))
    stepper = make_stepper(model, state)
    while stepper.time < 5900:
        stepper.step(1e6)
    exact = theory.buckling_height(model.material, strain=-0.025, length=model.grid.ly)
    assert np.ptp(stepper.state(5900).height) / 2 == pytest.approx(exact, rel=1e-2)


def test_frames_within_a_step_are_as_good_as_steps():
    model, state = sheet("sapfc", box(16, 16), height_mobility=10)
    stepper = make_stepper(model, state, rtol=1e-5)
    while stepper.time <= 3:
        stepper.step(50)
    assert difference(stepper.state(3), advance(model, state, 3, rtol=1e-8).state()) < 5e-5


@pytest.mark.parametrize("amplitude", [TRIANGULAR.phi, 0])
def test_nothing_to_do_takes_one_step(amplitude):
    model = sapfc.SAPFC(box(8, 8), TRIANGULAR)
    state = model.state(amplitudes=amplitude)
    stepper = advance(model, state, 1e6)
    assert stepper.evaluations < 10
    assert difference(stepper.state(), state) < 1e-12


def test_a_liquid_sheet_flattens_by_bending_alone():
    model = sapfc.SAPFC(box(4, 16), TRIANGULAR, height_mobility=100)
    state = model.state(amplitudes=0, height=surfaces.mode(model.grid, height=1e-2))
    rate = 100 * TRIANGULAR.kappa * (2 * np.pi / model.grid.ly) ** 4
    assert advance(model, state, 2 / rate).state().height.max() == pytest.approx(
        1e-2 * np.exp(-2), rel=1e-2
    )


def test_failed_iterations_only_shorten_the_step(monkeypatch):
    model, state = sheet("sapfc", box(16, 16), height_mobility=100)
    usual = advance(model, state, 10)
    monkeypatch.setattr(implicit, "_MOST_ITERATIONS", 2)
    hampered = advance(model, state, 10)
    assert hampered.steps > usual.steps
    assert difference(hampered.state(), usual.state()) < 5e-3
    monkeypatch.setattr(implicit, "_MOST_ITERATIONS", 0)
    with pytest.raises(sapfc.BlowUpError, match="No step from t = 0"):
        advance(model, state, 10)


@pytest.mark.parametrize("height_mobility", [0, 10, 1e5])
@pytest.mark.parametrize("kind", [sapfc.SAPFC, sapfc.SPFC])
def test_slopes_of_one(kind, height_mobility):
    grid = sapfc.Grid.from_cells(9, 5, spacing=1 if kind is sapfc.SPFC else 1.5)
    model = kind(grid, TRIANGULAR, height_mobility=height_mobility)
    state = model.crystal(height=surfaces.gaussian_bump(grid, height=1.68 * 9, width=9))
    assert np.hypot(*sapfc.MongePatch(grid, state.height).slope).max() > 1
    loose, tight = (advance(model, state, 0.5, rtol=rtol).state() for rtol in (1e-3, 1e-4))
    assert model.energy(loose).deformation < model.energy(state).deformation
    assert model.energy(loose).deformation == pytest.approx(
        model.energy(tight).deformation, rel=1e-2
    )


def test_annihilation_comes_when_small_fixed_steps_say():
    grid = sapfc.Grid.from_cells(20, 12, spacing=2.5)
    model = sapfc.SAPFC(grid, TRIANGULAR)
    state = model.crystal(dislocations=defects.dipole(grid, separation=(0, 5 * A)))

    def half_time(**options):
        stepper, before = make_stepper(model, state, **options), (0.0, np.inf)
        while (energy := model.energy(stepper.state()).deformation) > 0.5:
            before = stepper.time, energy
            stepper.step(1000)
        return np.interp(0.5, [energy, before[1]], [stepper.time, before[0]])

    assert half_time() == pytest.approx(half_time(method="etdrk2", dt=0.25), rel=5e-3)


@shares_the_dipole
def test_knowing_where_the_sheet_is_curved_saves_iterations_and_changes_no_answer(monkeypatch):
    model, start, _ = stiff_dipole(2000)
    model = model.replace(height_mobility=1e5)
    aware = advance(model, start, 40)
    monkeypatch.setattr(implicit, "_CURVED_STEP", np.inf)
    blind = advance(model, start, 40)
    assert aware.evaluations < 0.9 * blind.evaluations
    heights = aware.state().height, blind.state().height
    assert np.abs(heights[0] - heights[1]).max() < 1e-3 * np.ptp(heights[1])


@shares_the_dipole
@pytest.mark.parametrize("rtol", [1e-2, 3e-3])
def test_a_loose_tolerance_saves_work_and_is_kept(rtol):
    evaluations, error = dipole_run(2000, rtol=rtol)
    assert evaluations < 0.85 * dipole_run(2000)[0]
    assert error < rtol
