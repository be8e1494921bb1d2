import tracemalloc

import numpy as np
import pytest
import reference
from samples import KINDS, advance, box, difference, fields, height, noisy, sheet

import sapfc
from sapfc.solvers import make_stepper

METHODS = ("adaptive", "etd1", "etdrk2")

SURFACES = {"deformable": {"height_mobility": 3}, "fixed": {}, "flat": {"flat": True}}
GRID = box(48, 45)


def options_for(method, dt=0.02):
    return {"method": method} if method == "adaptive" else {"method": method, "dt": dt}


@pytest.mark.parametrize("surface", SURFACES)
@pytest.mark.parametrize("kind", KINDS)
def test_each_scheme_has_its_order(kind, surface):
    model, state = sheet(kind, GRID if kind == "spfc" else box(24, 15), **SURFACES[surface])
    state = advance(model, state, 1).state()
    exact = advance(model, state, 0.2, rtol=1e-8).state()
    for method, order in [("etd1", 1), ("etdrk2", 2)]:
        coarse, fine = (
            difference(advance(model, state, 0.2, method=method, dt=dt).state(), exact)
            for dt in (0.01, 0.005)
        )
        assert np.log2(coarse / fine) == pytest.approx(order, abs=0.25)


def test_etd1_is_the_papers_step():
    model, state = noisy("sapfc", box(15, 13), 0, height_mobility=3)
    m, grid, dt = model.material, model.grid, 0.3
    wx = 2 * np.pi * np.fft.fftfreq(grid.nx, grid.dx)
    wy = 2 * np.pi * np.fft.fftfreq(grid.ny, grid.dy)[:, None]
    linear = {
        "amplitudes": np.array(
            [-m.A * (1 - (wx + kx) ** 2 - (wy + ky) ** 2) ** 2 - m.B for kx, ky in reference.K]
        ),
        "height": -3 * m.kappa * (wx**2 + wy**2) ** 2 - 1e-300,
    }
    stepped = advance(model, state, dt, method="etd1", dt=dt).state()
    for name, rate in reference.rates(model, state).items():
        change = np.fft.ifft2(np.expm1(dt * linear[name]) / linear[name] * np.fft.fft2(rate))
        np.testing.assert_allclose(
            getattr(stepped, name), getattr(state, name) + change, atol=1e-13
        )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
def test_one_and_two_threads_give_the_same_bits(kind, method):
    one, two = (
        advance(
            *sheet(kind, box(72, 61), height_mobility=3, threads=n), 0.02, **options_for(method)
        )
        for n in (1, 2)
    )
    assert difference(one.state(), two.state()) == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["dapfc", "spfc"])
def test_on_a_fixed_surface_mass_stays_and_energy_falls(kind, method):
    model, state = sheet(kind, GRID)
    patch, name = (
        sapfc.MongePatch(GRID, state.height),
        "density" if kind == "spfc" else "mean_density",
    )
    stepper = make_stepper(model, state, **options_for(method, 0.1))
    energies = [model.energy(state).total]
    while stepper.time < 10:
        stepper.step(10)
        energies.append(model.energy(stepper.state()).total)
    change = getattr(stepper.state(), name) - getattr(state, name)
    assert abs(patch.integrate(change)) / patch.area < 1e-13
    assert np.abs(change).max() > 1e-3
    assert np.diff(energies).max() < 0


@pytest.mark.parametrize("method", METHODS)
def test_a_checkpoint_continues_bit_for_bit(method):
    model, state = sheet(
        "dapfc", box(16, 12), height_mobility=3, strain=lambda t: t * np.eye(2) / 99
    )
    first, second = (make_stepper(model, state, **options_for(method)) for _ in range(2))
    for _ in range(7):
        first.step(1.01)
    second.restore(*first.checkpoint())
    for stepper in (first, second):
        while stepper.time < 1.01:
            stepper.step(1.01)
    assert (first.time, first.evaluations) == (1.01, second.evaluations)
    assert difference(first.state(), second.state()) == 0


@pytest.mark.parametrize("method", METHODS)
def test_a_step_allocates_no_field(method):
    model, state = sheet("sapfc", box(192, 192), height_mobility=1)
    stepper = make_stepper(model, state, **options_for(method, 1e-4))
    stepper.step(1)
    stepper.step(1)
    tracemalloc.start()
    stepper.step(1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < state.height.nbytes / 2


def test_a_blow_up_keeps_the_last_good_state():
    model, state = sheet("sapfc", box(24, 24), height_mobility=1e5)
    stepper = make_stepper(model, state, method="etd1", dt=5)

    def run():
        for _ in range(200):
            stepper.step(1000)

    with pytest.raises(sapfc.BlowUpError, match="smaller dt"):
        run()
    assert all(np.abs(x).max() < 200 for x in fields(stepper.state()).values())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "etd2"}, "Did you mean"),
        ({"method": "etd1"}, "give dt"),
        ({"dt": 0.1}, "leave out dt"),
        ({"method": "etd1", "dt": -1}, "above zero"),
        ({"rtol": 5}, "from 1e-09 to 0.1"),
        ({"pinned": [(1, 2)]}, "Dislocation"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sapfc.InputError, match=message):
        make_stepper(*sheet("sapfc", box(4, 4)), **options)


@pytest.mark.parametrize("method", ["etd1", "etdrk2"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_flat_path_is_the_same_scheme_and_continues_bit_for_bit(kind, method):
    model, state = sheet(kind, box(32, 27), flat=True)
    model = model.replace(material=sapfc.Material.honeycomb())
    nearly = model.state(**fields(state) | {"height": 1e-12 * height(model.grid)})
    options = {"method": method, "dt": 0.25}
    general = advance(model, nearly, 30, **options)
    first, second = (make_stepper(model, state, **options) for _ in range(2))
    for _ in range(7):
        first.step(30)
    second.restore(*first.checkpoint())
    for stepper in (first, second):
        while stepper.time < 30:
            stepper.step(30)
    assert first.evaluations == general.evaluations
    assert difference(first.state(), general.state()) < 1e-10
    assert difference(first.state(), second.state()) == 0


def test_rounding_in_a_kept_spectrum_does_not_grow():
    model = sapfc.SPFC(sapfc.Grid.from_cells(1, 1, spacing=0.9), sapfc.Material.honeycomb())
    stepper = advance(model, model.crystal(), 1000, method="etd1", dt=0.5)
    assert np.abs(model.rates(stepper.state()).density).max() < 1e-9
