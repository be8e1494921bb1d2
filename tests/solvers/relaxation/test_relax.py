import warnings

import numpy as np
import pytest
from samples import TRIANGULAR, A, advance, box, compressed_strip, difference, sheet

import sapfc
from sapfc import defects, surfaces, theory


def relaxed_strip(model, seed=1.0, waves=1):
    start = model.crystal(height=surfaces.mode(model.grid, height=seed, waves=(0, waves)))
    return sapfc.relax(model, start)


def peak(height):
    """Of a buckle that may lie between the grid's points."""
    return np.ptp(np.fft.irfft(np.fft.rfft(height[:, 0]), 2**16)) / 2 * 2**16 / len(height)


def exact_height(model):
    strain = model.strain[1, 1]
    return theory.buckling_height(model.material, strain=strain, length=model.grid.ly)


@pytest.mark.parametrize(
    ("strain", "cells", "kappa"),
    [(-0.01, 20, 1), (-0.01, 60, 0.21), (-0.01, 60, 20), (-0.06, 20, 10), (-0.06, 60, 1)],
)
def test_buckles_to_the_exact_height(strain, cells, kappa):
    model = compressed_strip(strain, cells, kappa, points=64)
    result = relaxed_strip(model)
    assert result.converged
    assert result.evaluations <= 1500
    assert result.state.height.max() == pytest.approx(exact_height(model), rel=1e-6)


@pytest.mark.parametrize(
    ("kappa", "seed", "waves"), [(45.3, 1e-9, 1), (45.3, 1, 1), (20, 0, 1), (5, 1, 2)]
)
def test_never_stops_on_a_saddle(kappa, seed, waves):
    model = compressed_strip(kappa=kappa)
    assert exact_height(model) > 1
    assert peak(relaxed_strip(model, seed, waves).state.height) == pytest.approx(
        exact_height(model), rel=1e-5
    )


def test_returns_flat_below_the_threshold():
    assert np.abs(relaxed_strip(compressed_strip(kappa=46)).state.height).max() < 1e-6


def test_the_height_mobility_does_not_matter():
    slow, fast = (relaxed_strip(compressed_strip(height_mobility=m)) for m in (1e-6, 1e5))
    assert difference(slow.state, fast.state) == 0


@pytest.mark.parametrize(
    ("aspect", "cores", "energy"),
    [
        (0.02, 0, 4.57383e-6),
        (0.1, 0, 2.85109e-3),
        (0.3, 0, 0.225645),
        (0.5, 0, 1.65281),
        (0.6, 0, 3.2929),
        (0.7, 2, 4.73668),
        (0.8, 3, 5.0879),
        (0.9, 3, 6.0086),
        (1.0, 5, 7.8163),
    ],
)
def test_bump_energies(aspect, cores, energy):
    grid, width = sapfc.Grid.from_cells(26, 15), 4.1 * A
    model = sapfc.SAPFC(grid, sapfc.Material.triangular(kappa=0))
    start = model.crystal(
        height=surfaces.gaussian_bump(grid, height=aspect * width, width=width),
        dislocations=defects.ring(grid, cores, radius=width) if cores else (),
    )
    result = sapfc.relax(model, start, tol=1e-9)
    assert model.energy(result.state).deformation == pytest.approx(energy, rel=1e-4)
    assert np.abs(model.chemical_potential(result.state)).max() < 1e-9
    assert cores or result.evaluations <= 150


@pytest.mark.parametrize("height_mobility", [0, 1])
@pytest.mark.parametrize("kind", ["dapfc", "spfc"])
def test_keeps_the_mean_density(kind, height_mobility):
    grid = sapfc.Grid.from_cells(8, 4, spacing=0.8 if kind == "spfc" else 2)
    model = sheet(kind, grid, height_mobility=height_mobility)[0]
    start = model.crystal(height=surfaces.gaussian_bump(grid, height=3, width=9), mean_density=0.01)
    result = sapfc.relax(model, start).state
    name = "density" if kind == "spfc" else "mean_density"
    patches = {s: sapfc.MongePatch(grid, s.height) for s in (start, result)}
    before, after = (p.integrate(getattr(s, name)) / p.area for s, p in patches.items())
    assert after == pytest.approx(before, rel=1e-10)
    assert np.abs(getattr(model.rates(result), name)).max() < 1e-6


def pinned_dipole(height_mobility=2000):
    grid = sapfc.Grid.from_cells(26, 15, spacing=2.5)
    model = sapfc.SAPFC(grid, TRIANGULAR, height_mobility=height_mobility)
    cores = defects.dipole(grid, separation=(0, 9 * A), center=(90.3, 95.1))
    bumps = surfaces.bumps(grid, cores, height=5, width=15)
    return model, model.crystal(dislocations=cores, height=bumps), cores


def offsets(model, state, cores):
    found = sapfc.find_dislocations(model, state)
    assert len(found) == len(cores)
    return [min(np.hypot(d.x - core.x, d.y - core.y) for d in found) for core in cores]


def test_a_pinned_dislocation_reaches_a_steady_bulge():
    model, start, cores = pinned_dipole()
    result = sapfc.relax(model, start, pinned=cores)
    assert result.converged
    assert max(offsets(model, result.state, cores)) < 0.1 * A
    assert np.ptp(result.state.height) > 0.5 * A

    later = advance(model, result.state, 500, pinned=cores).state()
    assert max(offsets(model, later, cores)) < 0.1 * A
    assert np.ptp(later.height - result.state.height) < 0.02 * np.ptp(later.height)
    assert max(offsets(model, advance(model, result.state, 100).state(), cores)) > 0.3 * A


@pytest.mark.parametrize("options", [{}, {"method": "etd1", "dt": 1}])
@pytest.mark.parametrize("kind", ["dapfc", "spfc"])
def test_pins_hold_a_gliding_pair_in_every_model(kind, options):
    grid = sapfc.Grid.from_cells(36, 20, spacing=1 if kind == "spfc" else 2.5)
    model = sheet(kind, grid)[0]
    cores = defects.dipole(grid, separation=(10 * A, 0), center=(80.3, 90.1))
    start = model.crystal(dislocations=cores)
    held, free = (advance(model, start, 150, **options, pinned=p).state() for p in (cores, ()))
    assert max(offsets(model, held, cores)) < 0.25 * A
    assert min(offsets(model, free, cores)) > 0.5 * A


def test_says_when_a_core_tears_loose():
    grid = sapfc.Grid.from_cells(16, 9, spacing=2.5)
    model, cores = sapfc.SAPFC(grid, TRIANGULAR), defects.dipole(grid, separation=(7 * A, 0))
    with pytest.warns(sapfc.SapfcWarning, match="no longer one core"):
        assert not sapfc.relax(model, model.crystal(dislocations=cores), pinned=cores).converged


def test_says_when_it_has_not_converged():
    model, state = sheet("sapfc", box(32, 32))
    with pytest.warns(sapfc.SapfcWarning, match="not converged"):
        result = sapfc.relax(model, state, max_evaluations=5)
    assert not result.converged
    assert model.energy(result.state).total < model.energy(state).total
    assert sapfc.relax(model, state, stop=lambda: "enough").reason == "enough"


def test_a_sheet_without_bending_stiffness_is_not_led_uphill():
    grid, material = sapfc.Grid(nx=32, ny=32, lx=236, ly=236), sapfc.Material.honeycomb(kappa=0)
    model = sapfc.SAPFC(grid, material, height_mobility=3, force="variational")
    start = model.crystal(height=surfaces.mode(grid, height=3))
    with warnings.catch_warnings(action="ignore", category=sapfc.SapfcWarning):
        end = sapfc.relax(model, start, max_evaluations=800).state
    assert model.energy(end).deformation < 1e-4 * model.energy(start).deformation


def test_a_faint_crystal_grows_with_its_own_lattice():
    model = compressed_strip().replace(force="variational")
    start = model.crystal(height=surfaces.mode(model.grid, height=1))
    faint = model.state(amplitudes=1e-8 * start.amplitudes, height=start.height)
    energies = [model.energy(sapfc.relax(model, x).state).deformation for x in (faint, start)]
    assert energies[0] == pytest.approx(energies[1], rel=1e-6)
