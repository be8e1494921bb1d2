"""Thermal noise: equipartition, and runs that repeat."""

import numpy as np
import pytest
from samples import TRIANGULAR, advance, box, difference, sheet
from small_runs import run_difference

import sapfc
from sapfc.models import discretisation_of
from sapfc.solvers import make_stepper

WARM = {"method": "etd1", "dt": 0.1, "temperature": 1e-3, "seed": 5}


def mean_squares(model, state, field, steps, **options):
    """⟨|f_q|²⟩ over a run, and |q|²."""
    stepper, total = make_stepper(model, state, seed=11, **options), 0
    for step in range(steps + steps // 10):
        stepper.step(1e6 * options["dt"])
        if step >= steps // 10:
            total += np.abs(np.fft.fft2(getattr(stepper.state(), field), norm="forward")) ** 2
    grid = model.grid
    wx, wy = np.fft.fftfreq(grid.nx, grid.dx), np.fft.fftfreq(grid.ny, grid.dy)[:, None]
    return total / steps, 4 * np.pi**2 * (wx**2 + wy**2)


@pytest.mark.parametrize(
    ("method", "dt", "strain"),
    [("etd1", 0.5, 0), ("etd1", 2, 0), ("etdrk2", 1, 0), ("etd1", 1, 0.01)],
)
def test_the_height_has_its_equilibrium_spectrum(method, dt, strain):
    grid, material = sapfc.Grid(nx=16, ny=15, lx=64, ly=56), TRIANGULAR.replace(kappa=0.4)
    model = sapfc.SAPFC(
        grid,
        material,
        height_mobility=1500,
        force="variational",
        strain=strain * np.eye(2),
    )
    start = sapfc.relax(model, model.crystal()).state
    found, s = mean_squares(model, start, "height", 3000, method=method, dt=dt, temperature=2e-6)
    tension = model.mean_stress(start)[0, 0]
    for low, high in ((0.01, 0.16), (0.16, 0.3), (0.3, 0.5)):
        shell = (s > low**2) & (s < high**2)
        ratio = found[shell] * 64 * 56 * (0.4 * s[shell] ** 2 + tension * s[shell]) / 2e-6
        assert ratio.mean() == pytest.approx(1, abs=0.05)
    assert found[s > 0.52**2].max() < 1e-3 * found[shell].min()


@pytest.mark.parametrize("kind", ["amplitudes", "density"])
def test_a_liquid_has_its_structure_factor(kind):
    liquid, grid = TRIANGULAR.replace(B=0.3), sapfc.Grid(nx=20, ny=18, lx=26, ly=24)
    if kind == "density":
        model = sapfc.SPFC(grid, liquid, density_mobility=1.7)
        start, k = model.state(density=0.0), np.zeros(2)
    else:
        model = sapfc.SAPFC(grid, liquid, amplitude_mobility=1.7)
        start, k = model.state(amplitudes=0.0), model.wave_vectors()[0]
    found, s = mean_squares(
        model, start, kind, 1000, method="etd1", dt=3, temperature=1e-7, cutoff=1.4
    )
    wx, wy = np.meshgrid(np.fft.fftfreq(20, 1.3), np.fft.fftfreq(18, 24 / 18))
    stiffness = 2 * (1 - (2 * np.pi * wx + k[0]) ** 2 - (2 * np.pi * wy + k[1]) ** 2) ** 2 + 0.3
    ratio = found.reshape(-1, 18, 20)[0] * 26 * 24 * stiffness / 1e-7
    for waves in ((s > 0) & (wx == 0), (s > 0) & (wx != 0)):
        assert ratio[waves & (s < 1.4**2)].mean() == pytest.approx(1, abs=0.05)


def test_a_flow_leaves_the_lattices_waves_as_warm_as_they_were():
    grid = sapfc.Grid(nx=8, ny=8, lx=70, ly=60)
    model = sapfc.SAPFC(grid, TRIANGULAR, viscosity=4, amplitude_mobility=0.01)
    stepper = make_stepper(
        model, model.crystal(), method="etd1", dt=0.5, temperature=1e-6, seed=3, cutoff=0.2
    )
    energies = []
    for step in range(6000):
        stepper.step(1e6)
        if step % 5 == 0 and step > 500:
            u = sapfc.analysis.displacement(model, stepper.state())
            shears = [np.fft.fft(u[0].mean(axis=1))[1] / 60, np.fft.fft(u[1].mean(axis=0))[1] / 70]
            energies.append(
                TRIANGULAR.shear_modulus * 4200 * np.abs(2 * np.pi / 8 * np.array(shears)) ** 2
            )
    assert np.mean(energies) == pytest.approx(1e-6, rel=0.2)


@pytest.mark.parametrize("options", [{"flat": True}, {}, {"viscosity": 2}])
def test_the_density_keeps_its_mass(options):
    model, state = sheet("spfc", box(48, 40), **options)
    warm, means = advance(model, state, 1, **WARM).state(), discretisation_of(model).mean_densities
    assert difference(warm, advance(model, state, 1, method="etd1", dt=0.1).state()) > 1e-2
    assert means(warm) == pytest.approx(means(state), abs=1e-15)


def test_a_seed_gives_one_run_on_any_threads_and_any_grid():
    def end(points, threads=1, **options):
        model, state = sheet("sapfc", box(*points), height_mobility=3, threads=threads)
        return advance(model, state, 0.5, **WARM | options).state()

    coarse, fine = end((40, 40)), end((80, 80))
    assert difference(fine, end((80, 80), 3)) == 0
    assert np.abs(fine.height[::2, ::2] - coarse.height).max() < 1e-5
    assert np.abs(end((40, 40), seed=6).height - coarse.height).max() > 1e-2
    assert difference(end((40, 40), precision="single", derivatives="stencil"), coarse) < 1e-4


@pytest.mark.parametrize("seed", [None, 7])
def test_a_warm_run_resumes_bit_for_bit(seed):
    settings = {
        "material": {"preset": "graphene"},
        "grid": {"size": ["2 nm", "1.5 nm"]},
        "model": {"height_mobility": 20, "viscosity": 5},
        "evolve": {"until": 1, "every": 0.5, "method": "etdrk2", "dt": 0.1, "temperature": "300 K"},
    }
    settings["evolve"] |= {"seed": seed} if seed else {}
    sapfc.run(settings, output="whole.h5")
    sapfc.run(settings | {"evolve": settings["evolve"] | {"until": 0.5}}, output="cut.h5")
    sapfc.resume("cut.h5", until=1)
    assert (run_difference("whole.h5", "cut.h5") == 0) == bool(seed)
    if seed:
        run = sapfc.load("whole.h5")
        options = {
            "method": "etdrk2",
            "dt": 0.1,
            "seed": 7,
            "temperature": run.model.units.to_model("300 K"),
        }
        assert (
            difference(
                advance(run.model.replace(units=None), run[0], 1, **options).state(), run[-1]
            )
            < 1e-12
        )


def test_the_adaptive_method_names_the_one_to_use():
    with pytest.raises(sapfc.InputError, match='method="etd1"'):
        sapfc.evolve(*sheet("sapfc", box(8, 8)), until=1, temperature=0.1)


def test_noise_nucleates_a_crystal_on_a_bump():
    grid = sapfc.Grid.from_cells(14, 8)
    model = sapfc.SAPFC(grid, TRIANGULAR)
    liquid = model.state(
        amplitudes=0.0, height=sapfc.surfaces.gaussian_bump(grid, height=5, width=14)
    )
    ends = [
        advance(model, liquid, 3000, method="etd1", dt=2, temperature=T, seed=1).state()
        for T in (1e-3, 0.03)
    ]
    cold, warm = (
        sapfc.analysis.order_parameter(model, s).mean() / 6 / TRIANGULAR.phi**2 for s in ends
    )
    assert cold < 0.02
    assert warm > 0.7
