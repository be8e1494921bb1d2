"""Physics that the model does not describe is named, and never reported as plain success."""

import numpy as np
import pytest

import sapfc
from sapfc.loads import Foundation, Grip, Indenter, disc, strip

GRAPHENE = sapfc.units.preset("graphene")
NM = GRAPHENE.to_model("1 nm")


def drum(side, radius, tip, depth, spacing):
    """A clamped drum under an indenter. Its sizes are in nm."""
    grid = GRAPHENE.grid(f"{side} nm", f"{side} nm", spacing=spacing)
    rim = 1 - disc(grid, radius=radius * NM)
    loads = [
        Indenter(tip * NM, (side / 2 * NM, side / 2 * NM, -depth * NM)),
        Foundation(GRAPHENE.to_model("5 GPa/nm") * rim),
        Grip(GRAPHENE.to_model("50 J/m^2") * rim),
    ]
    return sapfc.SAPFC(grid, GRAPHENE.material, height_mobility=1, force="variational", loads=loads)


@pytest.mark.filterwarnings("ignore:.*(does not resolve|not converged|lost its order)")
def test_a_load_that_the_grid_cannot_follow_leaves_a_sound_state():
    model = drum(6, 2, 1.5, 1.4, spacing=12)
    with pytest.warns(sapfc.SapfcWarning, match="crystal tore"):
        result = sapfc.relax(model, model.crystal(), max_evaluations=1000)
    assert not result.converged
    assert model.energy(result.state).deformation < model.energy(model.crystal()).deformation


def test_a_descent_that_diverges_raises():
    class Bottomless(sapfc.extend.Load):
        def energy_density(self, sheet):
            return -300 * sum(abs(eta) ** 6 for eta in sheet.fields["amplitudes"])

    model = sapfc.SAPFC(sapfc.Grid.from_cells(3, 2), GRAPHENE.material, loads=[Bottomless()])
    with pytest.raises(sapfc.BlowUpError, match=r"relax has diverged.*no minimum"):
        sapfc.relax(model, model.crystal())


def test_a_tolerance_below_rounding_stalls_early():
    grid = sapfc.Grid.from_cells(14, 8)
    model = sapfc.SAPFC(grid, sapfc.Material.triangular(), strain=np.diag([0, -0.02]))
    start = model.crystal(height=sapfc.surfaces.gaussian_bump(grid, height=6, width=15))
    with pytest.warns(sapfc.SapfcWarning, match="raise tol"):
        result = sapfc.relax(model, start, tol=1e-18, max_evaluations=4000)
    assert not result.converged
    assert result.evaluations < 2000


def test_cores_that_climb_away_the_stress_are_reported_unless_pinned():
    box = {"angle": np.radians(9.43), "width": 5 * NM, "strain": np.diag([0.01, 0])}
    pair = sapfc.grains.coincidence_bicrystal(sapfc.SAPFC, GRAPHENE.material, **box)
    pinned = sapfc.relax(pair.model, pair.state, tol=1e-6, pinned=pair.dislocations).state
    assert GRAPHENE.from_model(pair.model.mean_stress(pinned)[0, 0], "N/m") > 2
    with pytest.warns(sapfc.SapfcWarning, match=r"4 dislocations climbed.*strain of 0.6.*pinned"):
        sapfc.relax(pair.model, pair.state, tol=1e-6)


def test_a_dipole_that_annihilates_is_reported():
    model = sapfc.SAPFC(sapfc.Grid.from_cells(20, 12), sapfc.Material.triangular())
    start = model.crystal(dislocations=sapfc.defects.dipole(model.grid, separation=(40, 0)))
    with pytest.warns(sapfc.SapfcWarning, match="All 2 dislocations vanished.*pinned"):
        end = sapfc.relax(model, start).state
    assert not sapfc.analysis.find_dislocations(model, end)


def test_a_crystal_that_melts_on_a_steep_surface_says_so():
    def evolved(sheet, spacing):
        model = sapfc.SAPFC(sheet.grid("4 nm", "4 nm", spacing=spacing), sheet.material)
        start = model.crystal(height=sapfc.surfaces.double_sine(model.grid, aspect=1))
        state = sapfc.evolve(model, start, until=50).state
        return np.mean(sapfc.analysis.order_parameter(model, state) < 3 * sheet.material.phi**2)

    assert evolved(sapfc.units.graphene(), spacing=1) < 0.02
    with pytest.warns(sapfc.SapfcWarning, match=r"lost its order in 4\d% of the box"):
        assert evolved(GRAPHENE, spacing=2) > 0.4


def test_a_grip_that_is_pulled_by_most_of_a_spacing_at_once_says_that_the_lattice_slipped():
    grid = GRAPHENE.grid("40 nm", "1 nm", spacing="0.2 nm")
    fixed, moved = (
        0.1 * strip(grid, width=60, normal="x", center=(x, 0)) for x in (0, grid.lx / 2)
    )

    def force(*pulls, state=None):
        for pull in pulls:
            loads = [Grip(fixed), Grip(moved, displacement=(pull * NM, 0))]
            model = sapfc.SAPFC(grid, GRAPHENE.material, loads=loads)
            state = sapfc.relax(model, state or model.crystal()).state
        return GRAPHENE.from_model(model.load_forces(state)[1, 0], "nN")

    assert force(0.05, 0.1, 0.15, 0.2) == pytest.approx(4 * force(0.05), rel=0.03)
    with pytest.warns(sapfc.SapfcWarning, match="slipped by whole spacings.*loads 0 and 1"):
        assert force(0.2) < 0


def test_a_row_of_cores_that_climbs_by_its_own_spacing_is_reported():
    material = sapfc.Material.triangular()
    box = {"angle": np.radians(13.17), "width": 180 * material.lattice_spacing}
    pair = sapfc.grains.coincidence_bicrystal(
        sapfc.SAPFC, material, **box, strain=np.diag([0.011, 0])
    )
    with pytest.warns(sapfc.SapfcWarning, match=r"climbed, which relieved a strain of 1\.[01]"):
        sapfc.relax(pair.model, pair.state, tol=1e-6)
