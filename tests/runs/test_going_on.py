"""Stored relaxations and states, and new runs that branch from a frame."""

import numpy as np
import pytest
from small_runs import KINDS, difference, sheet

import sapfc
from sapfc.cli import main


def test_a_relaxation_is_stored_on_the_way_and_resumed():
    (model, state), seen = sheet("dapfc"), []

    def stop():
        seen.append(sapfc.load("rest.h5").energy["total"][0] if seen else np.inf)
        return "enough" if len(seen) == 4 else None

    assert not sapfc.relax(model, state, stop=stop, output="rest.h5", checkpoint_every=0).converged
    assert (np.diff(seen) < 0).all()
    energies = [
        model.energy(r.state).total for r in (sapfc.resume("rest.h5"), sapfc.relax(model, state))
    ]
    assert energies[0] == pytest.approx(energies[1], abs=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_any_state_is_saved_whole(kind):
    model, state = sheet(kind)
    sapfc.save(model, state, "state.h5", title="kept")
    run = sapfc.load("state.h5")
    assert (difference(run[0], state), run.title, run.model.parameters()) == (
        0,
        "kept",
        model.parameters(),
    )
    with pytest.raises(sapfc.FileError, match="exists"):
        sapfc.save(model, state, "state.h5")
    with pytest.raises(sapfc.InputError, match="sapfc branch"):
        sapfc.resume("state.h5")


def test_a_branch_goes_on_from_a_frame_with_other_parameters():
    options = {"method": "etdrk2", "dt": 0.25, "every": 1}
    sapfc.evolve(*sheet(), until=3, output="run.h5", **options)
    changes = [
        "--set",
        "material.kappa=2",
        "--set",
        "model.force=variational",
        "--set",
        "evolve.dt=0.1",
    ]
    assert main(["branch", "run.h5", "--frame", "1", "-o", "new.h5", "--no-picture", *changes]) == 0
    old, new = sapfc.load("run.h5"), sapfc.load("new.h5")
    model = old.model.replace(material=old.model.material.replace(kappa=2), force="variational")
    assert new.times.tolist() == [1, 2, 3]
    assert (
        difference(new[-1], sapfc.evolve(model, old[1], until=3, **options | {"dt": 0.1}).state)
        == 0
    )
    assert (
        main(["branch", "new.h5", "-o", "rest.h5", "--no-picture", "--set", "relax.tol=1e-7"]) == 0
    )
    assert np.abs(model.chemical_potential(sapfc.load("rest.h5")[0])).max() < 1e-7


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-o new.h5", "--until a later time"),
        ("-o new.h5 --until 4 --set material.kapa=1", "Did you mean 'material.kappa'"),
        ("-o new.h5 --until 4 --set kappa", "KEY=VALUE"),
        ("-o run.h5 --until 4 --overwrite", "choose another output"),
    ],
)
def test_a_mistaken_branch_is_refused(capsys, words, message):
    sapfc.evolve(*sheet(), until=1, output="run.h5")
    assert main(["branch", "run.h5", *words.split()]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("kind", [sapfc.SAPFC, sapfc.SPFC])
def test_a_nucleus_grows_into_the_melt(kind):
    grid = sapfc.Grid.from_cells(14, 8, spacing=1 if kind is sapfc.SPFC else 2.5)
    model = kind(grid, sapfc.Material.triangular())
    seed = model.crystal(orientation=sapfc.grains.nucleus(grid, radius=20, angle=0.1))
    radii = [
        np.sqrt(
            np.mean(sapfc.analysis.order_parameter(model, s) > 1.5 * model.material.phi**2)
            * grid.lx
            * grid.ly
            / np.pi
        )
        for s in (seed, sapfc.evolve(model, seed, until=60).state)
    ]
    assert radii[0] == pytest.approx(20, abs=1)
    assert radii[1] > radii[0] + 1
