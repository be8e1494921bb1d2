"""Loads in every solver, in run files and on several ranks."""

import dataclasses
import pickle
import warnings

import numpy as np
import pytest
from loaded_runs import METHODS, NAMES, loaded, store_all
from small_runs import KINDS, TESTS, difference, python, run_difference, sheet

import sapfc
from sapfc.loads import Adhesion, Foundation, Grip, Path, Potential, Pressure, disc

# Even loads move a flat sheet, but cannot make it buckle.
STAYS_FLAT = pytest.mark.filterwarnings("ignore:The sheet starts exactly flat")


def frames(path):
    """A run, also one whose Potential is lost."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*cannot be rebuilt")
        run = sapfc.load(path)
        return run, list(run)


def gap(one, other):
    (a, these), (b, those) = frames(one), frames(other)
    assert a.times.tolist() == b.times.tolist()
    series = np.abs(a.load_force - b.load_force).max(), np.abs(a.load_energy - b.load_energy).max()
    return max(*series, *map(difference, these, those))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", NAMES)
def test_the_methods_agree(name, kind):
    model, state = loaded(name, kind)
    exact = sapfc.evolve(model, state, until=1, rtol=1e-6).state
    effect = difference(exact, sapfc.evolve(model.replace(loads=()), state, until=1).state)
    assert effect > 1e-3
    options = [{"method": "etd1", "dt": 0.004}, {"method": "etdrk2", "dt": 0.02}, METHODS["single"]]
    options += [{"derivatives": "stencil", "precision": "single"}] * (kind == "sapfc")
    for each in options:
        found = sapfc.evolve(model, state, until=1, **each).state
        assert difference(found, exact) < 0.05 * effect, each


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["pressed", "bubble"])
def test_relax_ends_where_the_dynamics_do(name, kind):
    model, state = loaded(name, kind)
    late = dataclasses.replace(state, time=3.0)
    relaxed = sapfc.relax(model, late, tol=1e-10).state
    assert np.abs(model.rates(relaxed).height).max() < 1e-8
    assert abs(model.load_forces(relaxed)[:, 2]).max() > 1e-2
    evolved = sapfc.evolve(model, late, until=3e4).state
    if (name, kind) == ("bubble", "spfc"):
        # With no grip, atoms slide over a substrate far too slowly for a run to follow.
        energies = [model.energy(x).deformation for x in (relaxed, evolved)]
        assert energies[0] == pytest.approx(energies[1], rel=1e-4)
    else:
        assert np.abs(evolved.height - relaxed.height).max() < 0.02 * np.ptp(relaxed.height)


@pytest.mark.parametrize("method", [*METHODS, "relax"])
@pytest.mark.parametrize("kind", ["sapfc", "spfc"])
def test_a_volume_is_held(kind, method):
    model, state = loaded("bubble", kind)
    if method == "relax":
        end = sapfc.relax(model, state).state
    else:
        end = sapfc.evolve(model, state, until=5, **METHODS[method]).state
    assert end.height.mean() + 0.3 == pytest.approx(0.2, rel=1e-5 if method == "single" else 1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["sapfc", "spfc"])
@STAYS_FLAT
def test_a_flat_sheet_rises_on_its_foundation(kind, method):
    model = sheet(kind)[0].replace(loads=[Pressure(0.03), Foundation(0.02, surface=0.4)])
    model = model.replace(height_mobility=3)
    end = sapfc.evolve(model, model.crystal(), until=10, **METHODS[method]).state
    assert end.height == pytest.approx(1.9 * (1 - np.exp(-0.6)), rel=3e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_relax_frees_the_mean_height_only_where_a_load_decides_it(kind):
    model, state = sheet(kind)
    held = model.replace(loads=[Pressure(3e-3), Foundation(2e-3, surface=0.4)])
    assert sapfc.relax(held, held.crystal()).state.height == pytest.approx(1.9, rel=1e-5)
    stuck = model.replace(loads=[Adhesion(2e-3, 6, surface=-7.5)])
    assert sapfc.relax(stuck, state).state.height == pytest.approx(-1.5, rel=1e-5)

    spot = disc(model.grid, radius=4)
    free = model.replace(loads=[Pressure(1e-3 * (spot - spot.mean()))])
    height = sapfc.relax(free, free.crystal(height=np.full(spot.shape, 0.7))).state.height
    assert height.mean() == pytest.approx(0.7)
    assert np.ptp(height) > 0.01


@pytest.mark.parametrize("kind", ["sapfc", "spfc"])
def test_a_grip_moves_the_lattice_of_a_fixed_sheet(kind):
    model = sheet(kind)[0].replace(height_mobility=0)
    model = model.replace(loads=[Grip(0.04, displacement=(0.5, -0.3))])
    (x, y), waves = model.grid.mesh(), model.wave_vectors()
    start = model.crystal()
    for end in (sapfc.relax(model, start).state, sapfc.evolve(model, start, until=600).state):
        if kind == "spfc":
            parts = [np.mean(end.density * np.exp(-1j * (kx * x + ky * y))) for kx, ky in waves]
        else:
            parts = end.amplitudes.mean(axis=(1, 2))
        assert np.angle(parts) == pytest.approx(-waves @ (0.5, -0.3), abs=1e-3)


@pytest.mark.parametrize("own", [False, True])
@STAYS_FLAT
def test_a_pulse_between_two_frames_is_felt(own):
    pulse = Path([700, 702, 704], [0, 0.02, 0])
    load = Pressure(pulse)
    if own:
        load = Potential(lambda h, x, y, t: -pulse(t) * h, lambda h, x, y, t: -pulse(t))
    model = sheet()[0].replace(loads=[load, Foundation(2e-4)])
    end = sapfc.evolve(model, model.crystal(), until=1000, every=500).state
    assert end.height == pytest.approx(3 * 0.04 * np.exp(-3 * 2e-4 * 298), rel=0.01)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["sapfc", "spfc"])
@pytest.mark.parametrize("name", NAMES)
def test_a_run_resumes_bit_for_bit(name, kind, method):
    model, state = loaded(name, kind)
    options = {"until": 4, "every": 1, **METHODS[method]}
    sapfc.evolve(model, state, output="whole.h5", **options)
    sapfc.evolve(model, state, output="parts.h5", observers=[lambda s: s.time >= 1], **options)
    assert len(frames("parts.h5")[0]) == 2
    if name == "own":
        with pytest.raises(sapfc.InputError, match="Potential"):
            sapfc.resume("parts.h5", observers=())
    sapfc.resume("parts.h5", observers=(), model=model if name == "own" else None)
    assert gap("parts.h5", "whole.h5") == 0


@pytest.mark.parametrize("name", ["pressed", "bubble"])
def test_a_file_has_the_loads_and_their_records(name):
    model, state = loaded(name)
    sapfc.evolve(model, state, until=2, every=1, output="run.h5")
    run = sapfc.load("run.h5")
    assert run.model.parameters() == model.parameters()
    for n, frame in enumerate(run):
        assert run.load_energy[n] == pytest.approx(model.energy(frame).loads)
        assert run.load_force[n] == pytest.approx(model.load_forces(frame))
        assert run.load_force[n] == pytest.approx(run.model.load_forces(frame))
    assert run.energy["external"] == pytest.approx(run.load_energy.sum(axis=1))
    with pytest.raises(sapfc.InputError, match="loads"):
        sapfc.resume("run.h5", until=3, model=model.replace(loads=model.loads[:1]))


@pytest.mark.parametrize("name", ["pressed", "bubble"])
def test_a_relaxation_is_taken_up_again(name):
    model, state = loaded(name)
    calls = iter(range(9))
    stopped = sapfc.relax(model, state, output="a.h5", stop=lambda: "enough" * (next(calls) > 4))
    assert not stopped.converged
    whole = sapfc.relax(model, state).state
    assert np.abs(sapfc.resume("a.h5").state.height - whole.height).max() < 1e-4


def test_a_file_says_that_it_lacks_its_potential():
    model, state = loaded("own")
    sapfc.evolve(model, state, until=1, output="own.h5")
    with pytest.warns(sapfc.SapfcWarning, match="Potential"):
        assert len(sapfc.load("own.h5").model.loads) < 2


@pytest.mark.parametrize("name", NAMES)
def test_a_loaded_model_can_be_pickled(name):
    model, state = loaded(name)
    copy = pickle.loads(pickle.dumps(model))
    assert difference(copy.rates(state), model.rates(state)) == 0


@pytest.mark.xdist_group("ranks")
@pytest.mark.parametrize("ranks", [2, 3])
@pytest.mark.slow
def test_ranks_agree(ranks, tmp_path):
    python("-m", "mpi4py", TESTS / "loaded_runs.py", cwd=tmp_path, ranks=ranks, timeout=100)
    assert "inside its substrate" in store_all()
    for name in NAMES:
        for method, tolerance in (("etdrk2", 1e-11), ("adaptive", 1e-6), ("relax", 1e-6)):
            if (name, method) != ("own", "relax"):
                assert gap(f"{name}-{method}-{ranks}.h5", f"{name}-{method}-1.h5") < tolerance
    assert run_difference(f"configured-{ranks}.h5", "configured-1.h5") < 1e-11
