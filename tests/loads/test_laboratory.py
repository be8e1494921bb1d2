"""Wrinkles, drumheads, indentation and bubbles against the continuum theory."""

import dataclasses

import numpy as np
import pytest
from samples import advance
from scipy.integrate import simpson

import sapfc
from sapfc import theory
from sapfc.loads import Adhesion, Foundation, Grip, Indenter, Path, Pressure, disc

MATERIAL = sapfc.Material.honeycomb(kappa=0.21)
Y, K = MATERIAL.young_modulus, 2e-6
WAVELENGTH = theory.wrinkle_wavelength(MATERIAL, stiffness=K)
SLIP = 6.0


def square(points, side):
    return sapfc.Grid(nx=points, ny=points, lx=side, ly=side)


def loaded(grid, *loads, **options):
    return sapfc.SAPFC(
        grid, MATERIAL, height_mobility=2000, force="variational", loads=loads, **options
    )


def drumhead(grid, radius):
    """The hole, and a rim that yields over `SLIP`, so that it acts as a clamp at `radius`."""
    hole = disc(grid, radius=radius - SLIP, edge=grid.dx)
    stiffness, grip = 4 * MATERIAL.kappa / SLIP**4, 3 * MATERIAL.A / SLIP**2
    return hole, [Foundation(stiffness * (1 - hole)), Grip(grip * (1 - hole))]


def bubble(points, radius, adhesion, gap=4.0):
    """Its height over the radius of the area that has come unstuck."""
    grid = square(points, 4 * radius)
    height, (x, y) = radius * theory.bubble_aspect(MATERIAL, adhesion=adhesion), grid.mesh()
    cap = height * np.logaddexp(8 * (1 - (x / radius - 2) ** 2 - (y / radius - 2) ** 2), 0) / 8
    model = loaded(grid, Adhesion(adhesion, gap), Pressure(volume=np.pi * radius**2 * height / 2))
    state = sapfc.relax(model, model.crystal(height=gap + cap), tol=1e-7).state
    unstuck = grid.lx * grid.ly + model.energy(state).loads[0] / adhesion
    return (state.height.max() - gap) / np.sqrt(unstuck / np.pi)


def test_the_height_of_stripes():
    grid = sapfc.Grid(nx=2, ny=64, lx=WAVELENGTH / 32, ly=WAVELENGTH)
    model = loaded(grid, Foundation(K, surface=1.7), strain=[[0, 0], [0, -0.01]])
    state = sapfc.relax(model, model.crystal(height=sapfc.surfaces.mode(grid, height=0.8))).state
    # The first is from a separate solver of the full model.
    assert np.ptp(state.height) / 2 == pytest.approx(2.62118, abs=1e-4)
    assert np.ptp(state.height) / 2 == pytest.approx(
        theory.wrinkle_height(MATERIAL, strain=-0.01, stiffness=K), rel=0.01
    )


@pytest.mark.parametrize("share", [0.95, 1.05])
def test_the_onset_under_equal_compression(share):
    grid = sapfc.Grid(nx=48, ny=40, lx=6.3 * WAVELENGTH, ly=5.2 * WAVELENGTH)
    onset = -np.sqrt(MATERIAL.kappa * K) / (MATERIAL.lame_lambda + MATERIAL.shear_modulus)
    model = loaded(grid, Foundation(K), strain=share * onset * np.eye(2))
    height = sapfc.relax(model, model.crystal()).state.height
    if share < 1:
        assert np.ptp(height) < 1e-6
        return
    waves = np.hypot(np.fft.fftfreq(48, grid.dx), np.fft.fftfreq(40, grid.dy)[:, None])
    strongest = waves.flat[np.abs(np.fft.fft2(height)).argmax()]
    assert np.ptp(height) > 0.5
    assert strongest == pytest.approx(1 / WAVELENGTH, abs=0.5 / grid.lx)


@pytest.mark.parametrize("pressure", [2e-9, 2e-7, 5e-6])
def test_a_drumhead_from_the_plate_to_the_membrane(pressure):
    grid = square(72, 360)
    hole, rim = drumhead(grid, 160)
    model = loaded(grid, Pressure(pressure, where=hole), *rim)
    state = sapfc.relax(model, model.crystal()).state
    expected = theory.drumhead_height(MATERIAL, radius=160, pressure=pressure)
    assert state.height.max() == pytest.approx(expected, rel=0.03)


def test_an_indenters_work_is_stored():
    grid, depth, duration = square(32, 160), 6, 4e5
    descent = Path([0, duration], [(80, 80, 0), (80, 80, -depth)])
    model = loaded(grid, *drumhead(grid, 65)[1], Indenter(30, descent))
    sapfc.evolve(model, model.crystal(), until=duration, every=duration / 20, output="tip.h5")
    run = sapfc.load("tip.h5")
    work = simpson(-run.load_force[:, 2, 2], dx=depth / 20)
    assert work == pytest.approx(np.ptp(run.energy["deformation"]), rel=0.01)
    assert run.load_energy[-1].sum() < 0.2 * work

    drawn = sapfc.plot.force_depth(run).axes[0].lines[0].get_xydata()
    assert drawn[:, 0] == pytest.approx(np.linspace(0, depth, 21))
    assert np.trapezoid(drawn[:, 1], drawn[:, 0]) == pytest.approx(work, rel=0.01)
    with pytest.raises(sapfc.InputError, match="needs an Indenter"):
        sapfc.plot.force_depth(run, load=0)


def test_bubbles_keep_their_shape_and_it_follows_the_adhesion():
    small, large, weak = (
        bubble(*each) for each in ((60, 80, 1e-3 * Y), (96, 160, 1e-3 * Y), (72, 160, 1e-4 * Y))
    )
    assert small == pytest.approx(large, rel=0.1)
    assert np.log10(large / weak) == pytest.approx(0.25, abs=0.025)
    assert large == pytest.approx(theory.bubble_aspect(MATERIAL, adhesion=1e-3 * Y), rel=0.1)


def test_a_substrate_costs_a_stiff_dipole_few_more_evaluations():
    """The benchmarks' stiff dipole, with about the Γ/Y and the gap of graphene on silica."""
    material = sapfc.Material.triangular(kappa=0.21)
    a = material.lattice_spacing
    grid = square(96, 44 * a)
    flat = sapfc.SAPFC(grid, material)
    cores = [sapfc.Dislocation(22 * a, (22 + 7 * s) * a, burgers=(s * a, 0)) for s in (1, -1)]
    formed = advance(flat, flat.crystal(dislocations=cores), 40, method="etdrk2", dt=0.5).state()
    start = dataclasses.replace(
        formed, height=10 + sapfc.surfaces.bumps(grid, cores, height=5, width=20)
    )
    counts = []
    for loads in ([], [Adhesion(1e-3 * material.young_modulus, 10)]):
        model = flat.replace(height_mobility=2000, loads=loads)
        stepper = advance(model, advance(model, start, 20, rtol=1e-4).state(), 160)
        assert np.ptp(stepper.state().height) > 3
        counts.append(stepper.evaluations)
    assert counts[1] <= 2 * counts[0]
