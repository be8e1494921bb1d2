"""The force that makes the deformation energy fall, and the warnings without it."""

import dataclasses
import functools

import numpy as np
import pytest
import reference
from samples import A, advance, angles, box, sheet

import sapfc
from sapfc import defects, surfaces
from sapfc.models.terms import Terms

GRAPHENE = sapfc.units.graphene()
shares_the_boundary = pytest.mark.xdist_group("folding boundary")


@pytest.mark.parametrize("geometry", ["monge", "small-slope"])
@pytest.mark.parametrize("kind", ["sapfc", "dapfc"])
def test_it_is_the_derivative_of_the_deformation_energy(kind, geometry):
    strain = [[0.01, 0.02], [-0.015, -0.025]]
    model, state = sheet(kind, strain=strain, force="variational", geometry=geometry)
    state = dataclasses.replace(state, mean_density=state.mean_density + 0.03)
    surface, (X, Y) = reference.Surface(model.grid, state.height), angles(model.grid)
    rise = np.cos(X + Y) + np.sin(2 * X + Y + 1) + np.sin(X) * np.cos(Y)
    changes = {"height": rise}
    if geometry == "monge":
        pairs = zip(state.amplitudes, model.wave_vectors(), strict=True)
        changes["amplitudes"] = np.array([surface.advection(rise, eta, k) for eta, k in pairs])
        if kind == "dapfc":
            changes["mean_density"] = surface.advection(rise, state.mean_density)

    def energy(length):
        moved = {name: getattr(state, name) + length * x for name, x in changes.items()}
        return model.energy(dataclasses.replace(state, **moved)).deformation

    work = np.sum(model.normal_force(state) * rise) * model.grid.dx * model.grid.dy
    assert (energy(1e-5) - energy(-1e-5)) / 2e-5 == pytest.approx(work, rel=1e-7)


@pytest.mark.parametrize("kind", ["sapfc", "dapfc"])
def test_the_solvers_follow_it(kind):
    model, state = sheet(kind, box(24, 20), height_mobility=3, force="variational")
    state = dataclasses.replace(state, mean_density=state.mean_density + 0.03)
    moved = advance(model, state, 1e-5, method="etd1", dt=1e-5).state().height - state.height
    paper = model.replace(force="paper").normal_force(state)
    velocity = -3 * np.sqrt(reference.Surface(model.grid, state.height).g)
    scale = np.abs(velocity * (model.normal_force(state) - paper)).max()
    assert np.abs(moved / 1e-5 - velocity * model.normal_force(state)).max() < 1e-3 * scale


@pytest.mark.parametrize(
    ("material", "spacing", "force", "energy", "height"),
    [
        (GRAPHENE.material, 1.5, "paper", 4.80678, 5.109),
        (GRAPHENE.material, 1.5, "variational", 4.80549, 4.698),
        (sapfc.Material.triangular(), 2.5, "paper", 7.84487, 4.811),
        (sapfc.Material.triangular(), 2.5, "variational", 7.84397, 4.647),
    ],
)
def test_a_pinned_dipole_against_the_prototype(
    monkeypatch, material, spacing, force, energy, height
):
    def with_its_pins(terms, equations, surface, values, springs, loads):
        # The prototype's pins pull per area of the surface, which is no gradient on a slope.
        springs = {name: surface.sqrt_g * pull for name, pull in springs.items()}
        add(terms, equations, surface, values, springs, loads)

    add = Terms._add
    monkeypatch.setattr(Terms, "_add", with_its_pins)
    grid = sapfc.Grid.from_cells(26, 15, spacing=spacing)
    model = sapfc.SAPFC(grid, material, height_mobility=1, force=force)
    cores = defects.dipole(grid, separation=(0, 9 * A))
    bumps = surfaces.bumps(grid, cores, height=5, width=15)
    start = model.crystal(dislocations=cores, height=bumps)
    state = sapfc.relax(model, start, pinned=cores, tol=1e-6).state
    assert model.energy(state).deformation == pytest.approx(energy, rel=1e-4)
    assert np.ptp(state.height) == pytest.approx(height, rel=5e-3)


@functools.cache
def boundary():
    """Two mirror boundaries of about 20° in graphene: flat and relaxed, then roughened."""
    grid = sapfc.Grid.from_cells(30, 10 / 3, spacing=1.5)
    sine = A / grid.ly
    strain = (1 - np.sqrt(1 - sine**2)) * np.eye(2)
    model = sapfc.SAPFC(grid, GRAPHENE.material, strain=strain)
    x, y = grid.mesh()
    inner = np.abs(x - grid.lx / 2) < grid.lx / 4
    x = np.where(inner, x - grid.lx / 2, (x + grid.lx / 2) % grid.lx - grid.lx / 2)
    phases = [np.where(inner, sine, -sine) * (kx * y - ky * x) for kx, ky in reference.K]
    modulus = -np.expm1(-(((np.abs(x) - grid.lx / 4) / 5) ** 2))
    start = model.state(amplitudes=model.material.phi * modulus * np.exp(1j * np.array(phases)))
    flat = sapfc.relax(model, start, tol=1e-7).state
    seed = surfaces.rough(grid, rms=1, correlation_length=2 * A, seed=0)
    return model.replace(height_mobility=30), flat, dataclasses.replace(flat, height=seed)


def in_ev_per_nm(model, state):
    return model.energy(state).deformation / (2 * model.grid.ly) * GRAPHENE.line_energy * 10


@shares_the_boundary
def test_a_steep_boundary_stays_flat():
    model, flat, rough = boundary()
    assert in_ev_per_nm(model, flat) == pytest.approx(10.876, abs=2e-3)
    result = sapfc.relax(model.replace(force="variational"), rough, tol=1e-7)
    assert np.ptp(result.state.height) < 1e-3
    assert in_ev_per_nm(model, result.state) == pytest.approx(10.876, abs=2e-3)


@shares_the_boundary
def test_relax_blames_the_papers_force_for_folding_it():
    model, _, rough = boundary()
    with pytest.warns(sapfc.SapfcWarning, match='has risen.*force="variational"') as caught:
        sapfc.relax(model, rough, max_evaluations=1500)
    assert not any("raise max_evaluations" in str(warning.message) for warning in caught)


@shares_the_boundary
def test_a_run_warns_when_the_energy_rises_and_only_then():
    model, flat, _ = boundary()
    model, x = model.replace(height_mobility=1e3), model.grid.mesh()[0] / model.grid.lx
    folded = dataclasses.replace(flat, height=10 * np.sin(2 * np.pi * x))
    with pytest.warns(sapfc.SapfcWarning, match='has risen.*force="variational"'):
        sapfc.evolve(model, folded, until=6e3, rtol=1e-2)
    model, energies = model.replace(force="variational"), []
    watch = [lambda state: energies.append(model.energy(state).deformation)]
    sapfc.evolve(model, folded, until=6e3, every=500, rtol=1e-2, observers=watch)
    assert np.diff(energies).max() < 1e-6
