"""Elastic flow, and dislocations as particles."""

import numpy as np
import pytest
from samples import TRIANGULAR, A, advance, box, difference, sheet

import sapfc
from sapfc import analysis
from sapfc.models import discretisation_of
from sapfc.solvers import make_stepper

SURFACES = [{"flat": True}, {}, {"height_mobility": 3}]


def gliding(model, separation, **options):
    """The state and the cores' distance in cells, after each step until they meet."""
    cores = sapfc.defects.dipole(model.grid, separation=(separation * A, 0))
    stepper = make_stepper(model, model.crystal(dislocations=cores), **options)
    while len(cores := sapfc.find_dislocations(model, stepper.state())) == 2:
        yield stepper, analysis.distance(model.grid, *cores) / A
        for _ in range(4 if "dt" in options else 1):
            stepper.step(1e6)


def speed(model, state):
    return np.abs(analysis.dislocation_velocities(model, state)[:, 0]).mean()


@pytest.mark.parametrize(
    ("start", "viscosity", "expected"),
    [
        (14, None, 0.0440),
        (18, None, 0.0345),
        (14, 10, 0.0728),
        (18, 10, 0.0730),
        (14, 1, 0.1528),
        (18, 1, 0.1527),
    ],
)
def test_speeds_at_ten_cells_against_another_program(start, viscosity, expected):
    grid = sapfc.Grid(nx=120, ny=120, lx=52 * A, ly=30 * np.sqrt(3) * A)
    model, track = sapfc.SAPFC(grid, TRIANGULAR, viscosity=viscosity), []
    for stepper, distance in gliding(model, start, method="etd1", dt=1):
        track.append((distance, stepper.time))
        if distance < 8.5:
            break
    distances, times = np.transpose([point for point in track if point[0] < 11.5])
    found = -A / 2 / np.polynomial.Polynomial.fit(distances, times, 3).deriv()(10)
    assert found == pytest.approx(expected, rel=0.03)


def test_a_core_has_one_mobility_and_the_textbooks_force():
    mobilities = []
    for cells in ((70, 40), (90, 34)):
        model = sapfc.SAPFC(sapfc.Grid.from_cells(*cells), TRIANGULAR, viscosity=0.1)
        marks = [25, 20, 15, 10.5]
        for stepper, distance in gliding(model, 27, precision="single"):
            if distance < marks[0]:
                state, marks = stepper.state(), marks[1:]
                forces, cores = (
                    analysis.dislocation_forces(model, state),
                    sapfc.find_dislocations(model, state),
                )
                stress = sapfc.theory.flat_stress(
                    model.grid, TRIANGULAR, cores, points=[(c.x, c.y) for c in cores]
                )
                textbook = stress[0, 1] * [core.burgers[0] for core in cores]
                mobilities.append(speed(model, state) / np.abs(forces[:, 0]).mean())
                np.testing.assert_allclose(forces[:, 0], textbook, rtol=0.05)
            if not marks:
                break
    assert len(mobilities) == 8
    assert np.ptp(mobilities) < 0.05 * np.mean(mobilities)


@pytest.mark.parametrize("kind", ["flat", "bulging", "atoms"])
def test_velocities_from_the_rates_are_those_of_the_tracks(kind):
    grid = sapfc.Grid.from_cells(26, 15, spacing=1 if kind == "atoms" else 2.4)
    model = sapfc.SAPFC(grid, TRIANGULAR, viscosity=1, height_mobility=30 * (kind == "bulging"))
    if kind == "atoms":
        a = sapfc.SPFC.stress_free_spacing(TRIANGULAR)
        model = sapfc.SPFC(
            sapfc.Grid.from_cells(26, 15, spacing=1, lattice_spacing=a), TRIANGULAR, viscosity=1
        )
    cores = sapfc.defects.dipole(model.grid, separation=(9 * A, 3 * np.sqrt(3) * A))
    bumps = sapfc.surfaces.bumps(model.grid, cores, height=4 * (kind == "bulging"), width=15)
    frames = []
    start = model.crystal(dislocations=cores, height=bumps)
    sapfc.evolve(model, start, until=50, times=np.arange(26, 50, 3), observers=[frames.append])
    frames = frames[1:]
    first, last = (
        np.array([(c.x, c.y) for c in sapfc.find_dislocations(model, s)])
        for s in (frames[0], frames[-1])
    )
    path = np.trapezoid([analysis.dislocation_velocities(model, s) for s in frames], dx=3, axis=0)
    assert np.hypot(*(path - last + first).T).max() < 0.03 * np.hypot(*(last - first).T).min()


def test_the_force_on_a_bulging_core_is_the_slope_of_the_energy():
    grid = sapfc.Grid.from_cells(30, 26, spacing=2.6)
    model = sapfc.SAPFC(grid, TRIANGULAR.replace(kappa=0.6), height_mobility=1, force="variational")
    states = []
    for distance in (13.5, 14.5, 14):
        cores = sapfc.defects.dipole(grid, separation=(0, distance * A))
        start = model.crystal(
            dislocations=cores, height=sapfc.surfaces.bumps(grid, cores, height=4, width=15)
        )
        states.append(sapfc.relax(model, start, pinned=cores, tol=1e-6).state)
    slope = np.diff([model.energy(state).deformation for state in states[:2]])[0] / A
    assert np.ptp(states[2].height) > 2
    np.testing.assert_allclose(
        analysis.dislocation_forces(model, states[2])[:, 1], [slope, -slope], rtol=0.05
    )


@pytest.mark.parametrize("surface", SURFACES)
@pytest.mark.parametrize("kind", ["sapfc", "spfc"])
def test_the_flow_only_lowers_the_energy_and_the_steppers_agree(kind, surface):
    options = {"force": "variational"} if kind == "sapfc" else {}
    model, state = sheet(
        kind, box(48, 40) if kind == "spfc" else box(24, 20), viscosity=0.3, **surface, **options
    )
    still = model.replace(viscosity=None)
    field = "density" if kind == "spfc" else "amplitudes"
    flow = getattr(model.rates(state), field) - getattr(still.rates(state), field)
    area = sapfc.MongePatch(model.grid, state.height).area_element
    assert np.vdot(model.chemical_potential(state) * area, flow).real <= 0
    stepper, energies = make_stepper(model, state, rtol=1e-6), []
    while stepper.time < 0.5:
        stepper.step(0.5)
        energies.append(model.energy(stepper.state()).deformation)
    tight = stepper.state()
    assert np.diff(energies).max() < 0
    assert difference(tight, advance(model, state, 0.5, method="etdrk2", dt=0.01).state()) < 3e-5
    if kind == "sapfc":
        assert difference(tight, advance(still, state, 0.5).state()) > 1e-3
        fast = advance(model, state, 0.5, rtol=1e-4, precision="single", derivatives="stencil")
        assert difference(tight, fast.state()) < 2e-4
    elif "height_mobility" not in surface:
        means = discretisation_of(model).mean_densities
        assert means(tight) == pytest.approx(means(state), abs=1e-14)


@pytest.mark.parametrize("kind", [sapfc.SAPFC, sapfc.SPFC])
def test_a_shear_wave_relaxes_at_modulus_over_viscosity(kind):
    a = sapfc.SPFC.stress_free_spacing(TRIANGULAR) if kind is sapfc.SPFC else A
    grid = sapfc.Grid.from_cells(1, 40, spacing=0.9, lattice_spacing=a)
    model = kind(grid, TRIANGULAR, viscosity=0.4)
    (x, y), k = grid.mesh(), model.wave_vectors()[..., None, None]
    eta = TRIANGULAR.phi * np.exp(-1j * k[:, 0] * 0.2 * np.sin(2 * np.pi * y / grid.ly))
    waves = 2 * (eta * np.exp(1j * (k[:, 0] * x + k[:, 1] * y))).real.sum(axis=0)
    start = model.state(**{"amplitudes": eta} if kind is sapfc.SAPFC else {"density": waves})
    sizes = [
        np.ptp(analysis.displacement(model, advance(model, start, t, rtol=1e-5).state())[0])
        for t in (2, 4)
    ]
    assert np.log(sizes[0] / sizes[1]) / 2 == pytest.approx(TRIANGULAR.shear_modulus / 0.4, rel=0.1)


def test_a_small_viscosity_costs_few_more_evaluations():
    def evaluations(viscosity):
        model = sapfc.SAPFC(sapfc.Grid.from_cells(26, 15), TRIANGULAR, viscosity=viscosity)
        return max(stepper.evaluations for stepper, _ in gliding(model, 9))

    assert evaluations(0.1) <= 3 * evaluations(None)
