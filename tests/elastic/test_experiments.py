"""Bubbles, drums, holes, ribbons and wrinkles, against theory and an independent prototype."""

import numpy as np
import pytest
from elastic_sheets import GRAPHENE, NM, WEI, bubble, graphene

import sapfc
from sapfc import loads, surfaces, theory
from sapfc.solvers.preconditioners import elastic

pytestmark = pytest.mark.slow

Y, NU, KAPPA = 340, 0.165, 1.44


@pytest.mark.parametrize(("side", "points", "span"), [(30, 63, 1.1013), (60, 99, 2.2287)])
def test_small_bubbles(side, points, span):
    result = sapfc.relax(*bubble(side, points))
    assert np.ptp(result.state.height) / NM == pytest.approx(span, rel=5e-3)
    assert result.adhesion_range == 0.34 * NM
    assert "widened" not in repr(result)


def test_a_bubble_in_a_micron_needs_only_its_true_gap():
    result = sapfc.relax(*bubble(1000, 63), max_evaluations=600)
    found = sapfc.analysis.bubble(result.model, result.state)
    expected = theory.bubble_aspect(GRAPHENE.material, adhesion=result.model.loads[0].energy)
    assert found.height / found.radius == pytest.approx(expected, rel=0.02)
    assert result.adhesion_range == found.adhesion_range == pytest.approx(500 * NM / 63)
    assert "range widened to 7.94 nm" in repr(result)


def test_a_wider_adhesion_keeps_its_energy_and_its_height():
    sticky = loads.Adhesion(2e-3, 0.34 * NM, surface=5, range=3 * NM)
    model = graphene((5, 4), (10, 8), loads=lambda _: [sticky])
    state = sapfc.relax(model, model.crystal(height=0.8 * NM)).state
    np.testing.assert_allclose(state.height, 5 + 0.34 * NM, rtol=1e-6)
    assert model.energy(state).external == pytest.approx(-2e-3 * 80 * NM**2)


def drum(law, depth, tension_strain):
    def acting(grid):
        x = y = 62 * grid.dx
        rim = 1 - loads.disc(grid, radius=500 * NM, center=(x, y))
        return [loads.Indenter(16.5 * NM, (x, y, -depth * NM)), loads.Clamp(rim)]

    strain = tension_strain * np.eye(2)
    return graphene((125, 125), (1100, 1100), elasticity=law, strain=strain, loads=acting)


@pytest.mark.parametrize(
    ("law", "modulus", "forces"),
    [(None, Y / (1 - NU), (58.5, 341.3)), (WEI, 4 * 104.625, (58.4, 332.3, 995.4))],
    ids=["Hooke", "Wei"],
)
def test_the_drum_of_lee_and_others(law, modulus, forces):
    first = drum(law, 30, 0.335 / modulus)
    distance = np.hypot(*(np.array(first.grid.mesh()) - 62 * first.grid.dx))
    state = first.crystal(height=-30 * NM * np.clip(1 - distance / (490 * NM), 0, 1))
    for n, force in enumerate(forces, 1):
        model, k = drum(law, 30 * n, 0.335 / modulus), n / max(n - 1, 1)
        start = model.state(height=k * state.height, displacement=k * k * state.displacement)
        state = sapfc.relax(model, start, max_evaluations=300).state
        tip, rim = GRAPHENE.from_model(model.load_forces(state)[:, 2], "nN")
        assert -tip == pytest.approx(force, rel=0.01)
        assert rim == pytest.approx(-tip, rel=1e-4)


def test_a_tip_that_goes_too_deep_breaks_the_sheet_under_it():
    def acting(grid):
        tip = loads.Indenter(8 * NM, (40 * NM, 50 * NM, -7.9 * NM))
        return [tip, loads.Clamp(1 - loads.disc(grid, radius=11 * NM, center=(40 * NM, 50 * NM)))]

    model = graphene((64, 64), (64, 64), elasticity=WEI, loads=acting)
    with pytest.warns(sapfc.SapfcWarning, match="has failed at"):
        result = sapfc.relax(model, model.crystal())
    assert result.status is sapfc.Status.FAILED
    x, y = map(float, result.reason.partition("(")[2].partition(")")[0].split(","))
    assert np.hypot(x - 40, y - 50) < 11


def test_a_run_stops_when_the_sheet_fails():
    ramp = sapfc.StrainPath([0, 100], [np.zeros((2, 2)), np.diag([0, 0.3])])
    model = graphene((4, 4), (9, 9), elasticity=WEI, strain=ramp, height_mobility=0)
    with pytest.warns(sapfc.SapfcWarning, match="has failed"):
        result = sapfc.evolve(model, model.crystal(), until=100, every=1)
    stretch = 1 / (1 - np.linspace(0, 0.25, 2501))
    peak = np.gradient(WEI.energy_density(0, 0, (stretch**2 - 1) / 2), stretch).argmax() / 30
    assert result.status == "failed"
    assert result.state.time == pytest.approx(peak, abs=3)


def test_a_hole_has_kirschs_stress():
    model = graphene(
        (225, 225),
        (225, 225),
        height_mobility=0,
        coverage=lambda grid: 1 - loads.disc(grid, radius=14 * NM, center=(112 * NM, 112 * NM)),
    )
    result = sapfc.relax(model, model.crystal(), stress=[[1e-4, 0], [0, 0]], max_evaluations=80)
    x, y = np.array(model.grid.mesh()) / NM - 112
    r, angle = np.hypot(x, y).clip(1) / 14, np.arctan2(y, x)
    kirsch = (
        1 - (1.5 * np.cos(2 * angle) + np.cos(4 * angle)) / r**2 + 1.5 * np.cos(4 * angle) / r**4
    )
    found, near = result.model.stress(result.state)[0, 0] / 1e-4, (r >= 16 / 14) & (r < 4)
    assert (np.abs(found - kirsch) < 0.03 * np.maximum(kirsch, 1))[near].all()


def ribbon(strain, points=(32, 75), **options):
    def band(grid):
        return loads.strip(grid, width=10 * NM, normal="x", edge=2 * grid.dx)

    return graphene(points, (20, 60), strain=[[0, 0], [0, strain]], coverage=band, **options)


def test_a_ribbon_contracts_by_poissons_ratio():
    model = ribbon(1e-3, (32, 6), height_mobility=0)
    state = sapfc.relax(model, model.crystal()).state
    strain = sapfc.analysis.strain(model, state)[:, :, 0, 12:21]
    np.testing.assert_allclose(-strain[0, 0] / strain[1, 1], NU, rtol=5e-3)
    force = GRAPHENE.from_model(model.mean_stress(state)[1, 1], "N/m") * 20
    assert force == pytest.approx(Y * 1e-3 * 10, rel=5e-3)


@pytest.mark.parametrize("seed", [0, 0.1])
def test_a_ribbon_buckles_as_eulers_column(seed):
    model = ribbon(-0.002)
    start = model.crystal(height=surfaces.mode(model.grid, height=seed * NM, waves=(0, 1)))
    state = sapfc.relax(model, start, max_evaluations=600 if seed else 2000).state
    assert np.ptp(state.height[:, 16]) / (2 * NM) == pytest.approx(0.853, rel=0.03)


def test_an_edge_that_moves_far_is_reported():
    def hole(grid):
        return 1 - loads.disc(grid, radius=24 * NM)

    model = graphene(
        (96, 96), (96, 96), height_mobility=0, strain=[[0.12, 0], [0, 0]], coverage=hole
    )
    with pytest.warns(sapfc.SapfcWarning, match="edge of the sheet has moved by .* nm"):
        sapfc.relax(model, model.crystal())


def test_a_sheared_strip_wrinkles():
    def rims(grid):
        return [loads.Clamp(1 - loads.strip(grid, width=1000 * NM), height=0)]

    model = graphene((45, 147), (315, 1029), strain=[[0, 0.01], [0, 0]], loads=rims)
    seed = surfaces.rough(model.grid, rms=0.3 * NM, correlation_length=10 * NM, seed=1)
    with pytest.warns(sapfc.SapfcWarning, match="not converged"):
        height = sapfc.relax(model, model.crystal(height=seed), max_evaluations=500).state.height
    waves = 1 + (np.abs(np.fft.rfft(height[49:98])) ** 2).sum(axis=0)[1:].argmax()
    thickness = np.sqrt(12 * KAPPA * (1 - NU**2) / (Y * 6.2415))
    expected = np.sqrt(np.pi * 1000 * thickness / np.sqrt(3 * (1 - NU**2) * 0.01))
    assert 315 / waves / 2 / np.sqrt(2) == pytest.approx(expected, rel=0.25)


def test_a_grid_too_coarse_for_its_wrinkles_is_reported():
    springs = [loads.Foundation(GRAPHENE.to_model("0.5 GPa/nm"))]
    model = graphene((3, 27), (12, 108), strain=[[0, 0], [0, -0.02]], loads=lambda _: springs)
    with pytest.warns(sapfc.SapfcWarning, match="does not resolve the height"):
        sapfc.relax(model, model.crystal())


@pytest.mark.parametrize("case", ["bubble", "ribbon", "drum"])
def test_grids_too_large_to_factorise_have_the_same_answers(case, monkeypatch):
    if case == "bubble":
        model, start = bubble(20, 33)
    else:
        model = (
            ribbon(1e-3, (32, 6), height_mobility=0)
            if case == "ribbon"
            else graphene(
                (45, 44),
                (50, 50),
                loads=lambda grid: [
                    loads.Clamp(1 - loads.disc(grid, radius=20 * NM)),
                    loads.Pressure(1e-6),
                ],
            )
        )
        start = model.crystal()
    sparse = sapfc.relax(model, start).state
    monkeypatch.setattr(elastic, "MOST_SPARSE_POINTS", 0)
    flat = sapfc.relax(model, start).state
    assert model.energy(flat).elastic == pytest.approx(model.energy(sparse).elastic, rel=1e-4)


def test_grips_move_an_elastic_sheet():
    def grips(grid):
        bands = (loads.strip(grid, width=4 * NM, center=(0, y * NM), edge=NM) for y in (0, 20))
        return [
            loads.Grip(50 * band, displacement=(0, u * NM))
            for band, u in zip(bands, (0, 0.01), strict=True)
        ]

    model = graphene((2, 80), (6, 40), height_mobility=0, loads=grips)
    forces = model.load_forces(sapfc.relax(model, model.crystal()).state)
    stiffness = 2 * Y / (1 - NU**2) * 6 / 15.5
    assert GRAPHENE.from_model(forces[1, 1], "nN") == pytest.approx(stiffness * 0.01, rel=0.04)
    assert forces[0, 1] == pytest.approx(-forces[1, 1], rel=3e-3)
