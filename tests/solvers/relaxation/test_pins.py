"""Pins on cores that attract each other strongly."""

import numpy as np
import pytest
from samples import TRIANGULAR, A

import sapfc
from sapfc.models.system import System
from sapfc.solvers.relaxation.descent import Descent

MATERIALS = [TRIANGULAR, sapfc.Material.honeycomb(), sapfc.units.preset("graphene-rebo").material]


@pytest.mark.parametrize("separation", [(4 * A, 0), (0, 4 * A), (6 * A, 0), (0, 6 * A)])
@pytest.mark.parametrize("material", MATERIALS)
def test_a_close_pair_is_held(material, separation):
    grid = sapfc.Grid.from_cells(24, 14, spacing=np.clip(material.grid_spacing, 1.5, 2.5))
    model, cores = sapfc.SAPFC(grid, material), sapfc.defects.dipole(grid, separation=separation)
    result = sapfc.relax(model, model.crystal(dislocations=cores), pinned=cores, tol=1e-6)
    assert result.converged
    first, second = sapfc.find_dislocations(model, result.state)
    assert sapfc.analysis.distance(grid, first, second) == pytest.approx(max(separation), abs=A / 2)


def test_the_pull_of_both_springs_is_the_gradient_of_their_energy():
    grid = sapfc.Grid.from_cells(16, 9)
    model, cores = sapfc.SAPFC(grid, TRIANGULAR), sapfc.defects.dipole(grid, separation=(9, 27))
    noise = np.random.default_rng(2).normal(size=(2, 3, *grid.shape))
    faint, change = (
        0.6 * model.crystal(dislocations=cores).amplitudes + 0.01,
        noise[0] + 1j * noise[1],
    )

    def pins_on(amplitudes):
        system = System(model, model.state(amplitudes=amplitudes), cores)
        system.start(vector := system.space.vector())
        system.prepare(vector, 0)
        return system.pins

    rise = pins_on(faint + 1e-6 * change).energy - pins_on(faint - 1e-6 * change).energy
    forces = list(pins_on(faint).forces.views().values())
    assert rise / 2e-6 == pytest.approx(
        2 * np.vdot(forces, change).real * grid.dx * grid.dy, rel=1e-6
    )


def test_on_a_slope_the_pins_pull_down_the_gradient_of_their_energy():
    grid = sapfc.Grid.from_cells(16, 9, spacing=2)
    model, cores = sapfc.SAPFC(grid, TRIANGULAR), sapfc.defects.dipole(grid, separation=(9, 57))
    # The crystal is whole, so the pins pull hard.
    steep = model.crystal(height=sapfc.surfaces.mode(grid, height=9, waves=(1, 0)))
    descent = Descent(System(model, steep, cores, may_buckle=True))
    slope = descent.history.propose(descent.objective.precondition)
    step = 1e-4 * descent.objective.reach(descent.objective.displace())
    rise = descent.visit(step).energy - descent.visit(-step).energy
    assert rise / (2 * step) == pytest.approx(slope, rel=1e-6)


def test_a_buckled_boundary_of_close_cores_settles_at_the_default_tolerance():
    graphene = sapfc.units.preset("graphene")
    free = {"height_mobility": 3, "force": "variational"}
    pair = sapfc.grains.coincidence_bicrystal(
        sapfc.SAPFC, graphene.material, angle=np.radians(21.79), width=290, **free
    )
    bumps = sapfc.surfaces.bumps(pair.model.grid, pair.dislocations, height=5, width=15)
    start = pair.model.crystal(orientation=pair.grains, height=bumps)
    assert sapfc.relax(pair.model, start, pinned=pair.dislocations, max_evaluations=1200).converged
