"""Thermal noise as a user of `evolve` sees it: between layers, between fields, and on a slope."""

import numpy as np
import pytest
import samples

import sapfc

MATERIAL = sapfc.Material(A=1.3, B=-0.12, C=0.8, D=1.1, kappa=0.4)


def waves(grid):
    return np.meshgrid(
        2 * np.pi * np.fft.fftfreq(grid.nx, grid.dx), 2 * np.pi * np.fft.fftfreq(grid.ny, grid.dy)
    )


def kicks(model, state, **noise):
    """What the noise of one short step adds to each field."""
    step = {"until": 1e-3, "method": "etd1", "dt": 1e-3}
    warm, cold = (sapfc.evolve(model, state, **step, **more).state for more in (noise, {}))
    return {name: x - getattr(cold, name) for name, x in samples.fields(warm).items()}


def test_the_gap_and_the_mid_plane_of_a_bilayer_share_the_heat_equally():
    grid, K, T, dt = sapfc.Grid(nx=24, ny=20, lx=96, ly=84), 0.03, 2e-7, 1.5
    # Without a stacking energy the layers slide freely, and each wave is a pair of springs.
    interface = sapfc.Interface(stacking=(), distance=6.2, stiffness=K)
    model = sapfc.Bilayer(grid, MATERIAL, interface, height_mobility=900, amplitude_mobility=0.7)
    frames, noise = [], {"temperature": T, "seed": 3, "cutoff": 0.45}
    steps = {"until": 210 * dt, "every": dt, "method": "etd1", "dt": dt}
    observers = [lambda state: frames.append(np.fft.fft2(state.height, norm="forward"))]
    sapfc.evolve(model, model.crystal(), **steps, **noise, observers=observers)

    q = np.hypot(*waves(grid))
    # These waves forget their past within a step. That gives 10⁴ samples, and a scatter of 1%.
    shell = (q > 0.25) & (q < 0.45)
    lower, upper = np.moveaxis(np.array(frames[10:])[..., shell], 1, 0)
    bending = MATERIAL.kappa * q[shell] ** 4
    springs = ((lower + upper) / 2, 2 * bending), (upper - lower, bending / 2 + K)
    middle, gap = (x * np.sqrt(stiffness * grid.lx * grid.ly / T) for x, stiffness in springs)
    assert np.mean(np.abs(middle) ** 2) == pytest.approx(1, abs=0.05)
    assert np.mean(np.abs(gap) ** 2) == pytest.approx(1, abs=0.05)
    assert abs(np.mean(middle * gap.conj())) < 0.05


@pytest.mark.filterwarnings("ignore:The sheet starts exactly flat")
def test_every_field_has_a_noise_of_its_own():
    grid = sapfc.Grid(nx=96, ny=80, lx=400, ly=340)
    mobilities = {"height_mobility": 2.3, "amplitude_mobility": 0.7, "mean_density_mobility": 1.9}
    model = sapfc.SAPFC(grid, MATERIAL, **mobilities)
    found = kicks(model, model.crystal(), temperature=3e-6, seed=4, cutoff=0.6)
    eta = found["amplitudes"]
    fields = np.array([found["height"], found["mean_density"], *eta.real, *eta.imag])
    # With 3900 waves to a field, chance gives correlations of 0.016.
    correlations = np.corrcoef(fields.reshape(8, -1))
    assert np.abs(correlations - np.eye(8)).max() < 0.08


def test_the_crystal_moves_along_the_normal_when_noise_lifts_a_slope():
    grid = samples.box(64, 60)
    # The amplitudes have no mobility, and so no noise of their own.
    model = sapfc.SAPFC(grid, MATERIAL, height_mobility=2.3, amplitude_mobility=0)
    h, eta = samples.height(grid), samples.amplitudes(grid)
    found = kicks(model, model.state(amplitudes=eta, height=h), temperature=3e-6, seed=4)

    def gradient(f):
        return np.array([np.fft.ifft2(1j * q * np.fft.fft2(f)) for q in waves(grid)])

    p = gradient(h).real
    slide = p * found["height"] / (1 + np.sum(p**2, axis=0))
    for kick, f, k in zip(found["amplitudes"], eta, model.wave_vectors(), strict=True):
        expected = np.sum(slide * (gradient(f) + 1j * k[:, None, None] * f), axis=0)
        assert np.abs(kick - expected).max() < 0.01 * np.abs(expected).max()


def test_the_thermal_energy_does_not_depend_on_the_slope():
    grid, T = sapfc.Grid(nx=32, ny=64, lx=96, ly=192), 1e-6

    def heat(slope):
        stretch = np.hypot(1, slope * np.cos(2 * np.pi * grid.y / grid.ly)).mean()
        model = sapfc.SAPFC(grid, sapfc.Material.triangular(), strain=np.diag([0, 1 - stretch]))
        wave = sapfc.surfaces.mode(grid, height=slope * grid.ly / (2 * np.pi))
        cold, frames = sapfc.relax(model, model.crystal(height=wave)).state, []
        noise = {"method": "etd1", "dt": 0.1, "temperature": T, "seed": 1}
        sapfc.evolve(model, cold, until=400, every=5, observers=[frames.append], **noise)
        return np.mean([model.energy(x).total for x in frames[30:]]) - model.energy(cold).total

    assert heat(0.5) == pytest.approx(heat(0), rel=0.04)


def test_on_a_slope_each_kick_has_the_variance_of_its_mobility():
    # The slope is along y, so each row is a sample of one metric.
    grid = sapfc.Grid(nx=1500, ny=48, lx=4500, ly=144)
    model = sapfc.SAPFC(grid, MATERIAL, height_mobility=2.3, amplitude_mobility=0)
    noise = {"temperature": 3e-6, "seed": 4, "cutoff": 0.6}
    wave = sapfc.surfaces.mode(grid, height=0.9 * grid.ly / (2 * np.pi))
    with pytest.warns(sapfc.SapfcWarning, match="exactly flat"):
        level = kicks(model, model.crystal(), **noise)["height"]
    sloped = kicks(model, model.crystal(height=wave), **noise)["height"]
    # ∂h/∂t = −M √g δF/δh for a gradient flow along the normal.
    root_g = np.hypot(1, np.gradient(wave[:, 0], grid.dy))
    assert (sloped**2).mean(1)[1:-1] / (level**2).mean(1)[1:-1] == pytest.approx(root_g[1:-1], 0.02)


def test_noise_keeps_the_mass_on_a_slope():
    grid = samples.box(64, 60)
    model = sapfc.SAPFC(grid, MATERIAL, amplitude_mobility=0, mean_density_mobility=1.9)
    h = samples.height(grid)
    kick = kicks(model, model.crystal(height=h), temperature=3e-6, seed=4)["mean_density"]
    root_g = np.sqrt(1 + np.sum(sapfc.MongePatch(grid, h).slope ** 2, axis=0))
    assert abs(np.mean(root_g * kick)) < 1e-6 * kick.std()


def test_a_warm_run_says_when_it_goes_on_with_another_numpy(monkeypatch):
    model = sapfc.SAPFC(sapfc.Grid.from_cells(4, 2), MATERIAL)
    noise = {"method": "etd1", "dt": 0.1, "temperature": 1e-7, "seed": 2}
    sapfc.evolve(model, model.crystal(), until=1, output="warm.h5", **noise)
    sapfc.resume("warm.h5", until=2)
    began = np.__version__
    monkeypatch.setattr(np, "__version__", "2.99.0")
    with pytest.warns(sapfc.SapfcWarning, match=f"began with NumPy {began}.*2.99.0"):
        sapfc.resume("warm.h5", until=3)
