"""The sPFC's soft modes, and the mean density that a relaxation keeps on the way."""

import dataclasses

import numpy as np
import pytest

import sapfc
from sapfc.models import discretisation_of
from sapfc.solvers import descend
from sapfc.solvers.options import RelaxOptions

HONEYCOMB = sapfc.Material.honeycomb()


def test_a_lattice_slides_to_its_seat_under_a_bump():
    material = sapfc.Material.triangular(kappa=0)
    a = sapfc.SPFC.stress_free_spacing(material)
    grid = sapfc.Grid.from_cells(14, 8, spacing=1, lattice_spacing=a)
    model, bump = (
        sapfc.SPFC(grid, material),
        sapfc.surfaces.gaussian_bump(grid, height=13, width=15),
    )
    cores = sapfc.defects.ring(grid, 3, radius=15)
    result = sapfc.relax(model, model.crystal(height=bump, dislocations=cores))
    assert result.converged
    assert result.evaluations < 400
    assert np.ptp(model.chemical_potential(result.state)) < 2e-8
    assert discretisation_of(model).mean_densities(result.state)[0] == pytest.approx(0, abs=1e-13)


def buckled_boundary():
    pair = sapfc.grains.coincidence_bicrystal(
        sapfc.SPFC, HONEYCOMB, angle=np.radians(21.79), width=130, periods=1, height_mobility=1
    )
    bumps = sapfc.surfaces.bumps(pair.model.grid, pair.dislocations, height=3, width=8)
    return pair.model, dataclasses.replace(pair.state, height=bumps)


def test_a_buckled_boundary_settles():
    model, start = buckled_boundary()
    result = sapfc.relax(model, start, max_evaluations=1500)
    assert result.converged
    assert np.ptp(model.normal_force(result.state)) < 2e-8


def test_every_checkpoint_has_the_mean_density_of_the_start():
    (model, start), means = buckled_boundary(), []

    def poll(snapshot):
        means.append(discretisation_of(model).mean_densities(snapshot().state)[0])
        return "enough" if len(means) == 20 else None

    descend(model, start, RelaxOptions(), poll)
    assert np.ptp(means) < 1e-14


@pytest.mark.filterwarnings("ignore:.*does not resolve")
def test_a_lattice_slides_to_its_seat_under_an_indenter():
    grid = sapfc.Grid.from_cells(2, 1, spacing=0.6)
    tip = sapfc.loads.Indenter(14, (3.9, 4.8, -0.3), stiffness=5e-3)
    model = sapfc.SPFC(
        grid, HONEYCOMB, height_mobility=3, loads=[sapfc.loads.Foundation(6e-3), tip]
    )
    result = sapfc.relax(model, model.crystal(), tol=1e-9, max_evaluations=500)
    assert result.converged
    assert np.ptp(model.chemical_potential(result.state)) < 2e-9
