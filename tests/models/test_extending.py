"""Models and loads that the solvers have never seen, from public names alone."""

import dataclasses
import pickle
import re
import runpy
import textwrap
from pathlib import Path

import matplotlib.image
import numpy as np
import own_models
import pytest
import reference
import samples
from own_models import Demixing, Square, SwiftHohenberg, Tilt
from samples import advance, box, density, difference, height
from small_runs import TESTS, python, run_difference

import sapfc
from sapfc import extend
from sapfc.cli import main
from sapfc.solvers import make_stepper

ROOT = Path(__file__).parents[2]
MATERIAL = sapfc.Material(A=1.3, B=-0.2, C=0, D=0.8, kappa=0.7)
GRID = box(45, 45)
METHODS = [{"rtol": 1e-6}, {"method": "etd1", "dt": 2e-4}, {"method": "etdrk2", "dt": 2e-3}]


def test_the_manual_quotes_the_real_energies():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    quoted = re.findall(r"^```python3\n(.*?)^```$", page, re.DOTALL | re.MULTILINE)
    source = (ROOT / "sapfc" / "models" / "density_model.py").read_text(encoding="utf-8")
    assert [textwrap.indent(lines, 8 * " ") in source for lines in quoted] == [True]


def example(name):
    script = ROOT / "examples" / "extending" / f"{name}.py"
    assert len(script.read_text(encoding="utf-8").splitlines()) <= 60
    assert f"extending/{name}.py" in (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
    found = runpy.run_path(str(script), run_name="__main__")
    assert matplotlib.image.imread(f"{name}.png").std() > 0.02
    assert found["steady"].status == "converged"
    assert np.ptp(found["steady"].state.height) > 1
    return found


def test_the_two_species_keep_their_masses_and_avoid_each_other():
    found = example("two_species")
    start, end = found["start"], found["steady"].state
    patch = sapfc.MongePatch(found["grid"], start.height)
    for name in "ab":
        masses = [patch.integrate(state.fields[name]) for state in (start, found["later"], end)]
        assert masses == pytest.approx([masses[0]] * 3, rel=1e-9)
    assert np.corrcoef(end.a.ravel(), end.b.ravel())[0, 1] < -0.2


def test_the_square_lattice_has_the_amplitudes_and_the_moduli_of_comfit():
    found, A, B = example("square_lattice"), 0.1522, 0.0905
    assert found["sizes"] == pytest.approx([A, A, B, B], abs=1e-4)
    sheared = found["flat"].replace(strain=[[0, 1e-5], [0, 0]])
    c44 = sheared.mean_stress(found["perfect"])[0, 1] / 1e-5
    expected = 8 * A**2 + 16 * B**2, 16 * B**2, 16 * B**2
    assert (found["c11"], found["c12"], c44) == pytest.approx(expected, rel=2e-3)
    cores = sapfc.find_dislocations(found["model"], found["steady"].state)
    assert [core.burgers for core in cores] == pytest.approx(
        np.array([(1, 0), (-1, 0)]) * 2 * np.pi
    )


def test_the_hot_plate_weakens_the_crystal_and_relax_finds_the_mean_height():
    found = example("own_load")
    model, state = found["model"], found["steady"].state
    assert np.abs(model.normal_force(state)).max() < 2e-8
    assert abs(state.height.mean() - found["later"].height.mean()) > 1e-3
    order = sapfc.analysis.order_parameter(model, state)
    assert order.min() < 0.98 * order.max()


def numpy_rates(psi, h, mobility, height_mobility):
    m, s = MATERIAL, reference.Surface(GRID, h)
    u = s.laplacian(psi) + psi
    mu = m.A * (s.laplacian(u) + u) + m.B * psi + m.D * psi**3
    f = m.B / 2 * psi**2 + m.D / 4 * psi**4
    velocity = s.velocity(m.A / 2 * s.stress(psi) + f * s.inverse, m.kappa, height_mobility)
    return np.array([s.advection(velocity, psi) - mobility * mu, velocity])


def runge_kutta(rates, y, span, steps=20):
    dt = span / steps
    for _ in range(steps):
        a = rates(y)
        b = rates(y + dt / 2 * a)
        c = rates(y + dt / 2 * b)
        y = y + dt / 6 * (a + 2 * b + 2 * c + rates(y + dt * c))
    return y


@pytest.mark.parametrize(("slope", "height_mobility"), [(0, 0), (1, 0), (1, 1.5)])
def test_swift_hohenberg_follows_its_equations_with_every_stepper(slope, height_mobility):
    model = SwiftHohenberg(
        GRID, MATERIAL, mobility=0.6, force="variational", height_mobility=height_mobility
    )
    start = np.array([density(GRID), slope * height(GRID)])
    exact = runge_kutta(lambda y: numpy_rates(*y, 0.6, height_mobility), start, 0.04)
    for options in METHODS:
        state = advance(
            model, sapfc.State(density=start[0], height=start[1]), 0.04, **options
        ).state()
        error = np.abs([state.density, state.height] - exact).max()
        assert error < 2e-3 * np.abs(exact - start).max()


def test_its_linear_part_is_derived():
    model = SwiftHohenberg(GRID, MATERIAL, mobility=0.6, force="variational", height_mobility=1.5)
    linear = make_stepper(model, sapfc.State(density=0.1, height=height(GRID))).system.linear
    np.testing.assert_allclose(np.concatenate(linear["density"]), [0.6, 1.1, -2.6, 1.3])
    np.testing.assert_allclose(np.concatenate(linear["height"]), [1.5, 0, 0, 0.7])


@pytest.mark.parametrize("height_mobility", [0, 1.5])
def test_it_relaxes_to_stripes_and_is_stored_and_resumed(height_mobility):
    grid = sapfc.Grid(nx=32, ny=2, lx=4 * np.pi, ly=0.8)
    weak = dataclasses.replace(MATERIAL, B=-0.02)
    model, x = (
        SwiftHohenberg(
            grid, weak, mobility=0.6, force="variational", height_mobility=height_mobility
        ),
        grid.mesh()[0],
    )
    start = sapfc.State(density=0.1 * np.cos(x), height=0 * x)
    result = sapfc.relax(model, start)
    assert result.converged
    if not height_mobility:
        assert result.state.density.max() == pytest.approx(np.sqrt(4 * 0.02 / (3 * 0.8)), rel=1e-3)
    assert difference(model.rates(result.state), sapfc.State(density=0 * x, height=0 * x)) < 1e-7
    fixed = model.replace(height_mobility=0)
    sapfc.evolve(fixed, start, until=5, output="run.h5")
    assert sapfc.resume("run.h5", until=3000).state.density.max() == pytest.approx(0.1826, rel=1e-3)


@pytest.mark.parametrize("force", ["paper", "variational"])
@pytest.mark.parametrize("geometry", ["monge", "small-slope"])
def test_every_operator_gives_the_derivatives_of_its_energy(geometry, force):
    model, state = own_models.demixing(box(), geometry=geometry, force=force, loads=[Tilt(0.2)])
    assert max(extend.check(model, state).values()) < 1e-6


@pytest.mark.parametrize("kind", samples.KINDS)
def test_the_built_in_models_pass_the_check_with_their_loads(kind):
    loads = [
        sapfc.loads.Grip(0.02),
        sapfc.loads.Indenter(20, (25, 20, 0)),
        sapfc.loads.Pressure(volume=9),
    ]
    assert max(extend.check(*samples.sheet(kind, loads=loads)).values()) < 1e-5


def test_the_stress_is_the_derivative_of_the_energy_with_the_size_of_the_box():
    model, state = own_models.demixing(box(), bend=0)
    flat, step = model.state(c=state.c), 1e-5

    def elastic(stretch):
        grid = dataclasses.replace(model.grid, lx=stretch * model.grid.lx)
        return model.replace(grid=grid).energy(flat).elastic

    slope = (elastic(1 + step) - elastic(1 - step)) / (2 * step) / (60 * 50)
    assert model.mean_stress(flat)[0, 0] == pytest.approx(slope, rel=1e-7)


@pytest.mark.parametrize("options", [{}, {"method": "etdrk2", "dt": 0.02}, {"precision": "single"}])
def test_an_energy_with_a_logarithm_grows_a_wave_at_its_linear_rate(options):
    grid, q = sapfc.Grid(nx=16, ny=2, lx=4 * np.pi, ly=1), 0.5
    model = Demixing(grid, MATERIAL)
    start = model.state(c=0.4 + 1e-3 * np.cos(q * grid.mesh()[0]))
    rate = -0.7 * q**2 * (1 / (0.4 * 0.6) - 2 * model.chi + 2 * (0.5 + 0.4) * q**2)
    end = sapfc.evolve(model, start, until=4, **options).state
    assert rate > 0
    assert np.ptp(end.c) / np.ptp(start.c) == pytest.approx(np.exp(4 * rate), rel=5e-3)


def test_a_term_that_a_subclass_adds_shifts_a_coefficient():
    plain, state = samples.sheet("sapfc", box(24, 24), height_mobility=2)
    shifted = plain.replace(material=plain.material.replace(B=plain.material.B + 0.03))
    found = Warmer(plain.grid, plain.material, height_mobility=2, weight=0.03).rates(state)
    assert difference(found, shifted.rates(state)) < 1e-14


def test_the_average_of_a_power_is_that_over_a_cell():
    eta, lattice = np.array([0.3 + 0.1j, -0.2j, 0.15, 0.1 - 0.25j]), Square.lattice
    points = np.array(np.meshgrid(*[np.arange(16) * 2 * np.pi / 16] * 2))
    psi = 2 * np.tensordot(eta, np.exp(1j * np.tensordot(lattice.wave_vectors, points, 1)), 1).real
    for power in range(1, 6):
        assert lattice.average(eta, power) == pytest.approx(np.mean(psi**power), abs=1e-14)


def test_a_load_acts_on_the_crystal_of_a_fixed_surface():
    model, state = samples.sheet("sapfc", box(24, 24))
    loaded = model.replace(loads=[own_models.Heater(sapfc.loads.Path([0, 1], [0.02, 0.05]))])
    moved = (
        advance(loaded, state, 1e-6, method="etd1", dt=1e-6).state().amplitudes - state.amplitudes
    )
    pull = (
        0.02
        * np.tanh(state.height)
        * state.amplitudes
        / sapfc.MongePatch(model.grid, state.height).area_element
    )
    assert loaded.chemical_potential(state) - model.chemical_potential(state) == pytest.approx(
        pull, abs=1e-14
    )
    assert moved / 1e-6 == pytest.approx(loaded.rates(state).amplitudes, abs=1e-5)


def test_a_stiff_load_of_ones_own_is_in_the_linear_part():
    @dataclasses.dataclass(frozen=True)
    class Spring(extend.Load):
        def energy_density(self, sheet):
            return 4 * (sheet.height - 1.5) ** 2

    model = sapfc.SAPFC(box(8, 8), MATERIAL.replace(C=0.7), height_mobility=3, loads=[Spring()])
    end = sapfc.evolve(model, model.crystal(), until=0.1, method="etd1", dt=0.1).state
    assert end.height == pytest.approx(1.5 * (1 - np.exp(-2.4)))


def with_energy(function, **members):
    fields = {"fields": lambda _: {"amplitudes": extend.Amplitudes()}}
    kind = type(
        "Mine",
        (extend.Model,),
        fields
        | members
        | {"free_energy": lambda _, surface, amplitudes: function(surface, *amplitudes)},
    )
    model = kind(box(24, 24), MATERIAL)
    return model, model.state(amplitudes=samples.amplitudes(model.grid), height=height(model.grid))


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda s, a, b, c: (a * b).real + abs(a) ** 2, "whole lattice is shifted"),
        (lambda s, a, b, c: -(abs(s.G(b)) ** 2), r"short waves of amplitudes\[1\]"),
        (lambda s, a, b, c: a * b * c, "one real field"),
        (lambda s, a, b, c: abs(s.G(a * b)), "wave vector"),
        (lambda s, a, b, c: abs(s.G(a + b)), "wave vector"),
        (lambda s, a, b, c: np.log(a).real, "log is for real fields"),
        (lambda s, a, b, c: np.floor(a.real), "np.floor cannot"),
        (lambda s, a, b, c: (a.real - np.mean(a.real)) ** 2, "np.mean cannot"),
        (lambda s, a, b, c: np.ones((24, 24)) * a.real, "with an array"),
        (lambda s, a, b, c: a.real if a.real > 0 else 0, "cannot be compared"),
        (lambda s, a, b, c: np.log(abs(a) ** 2 - 1), "not finite|no finite"),
    ],
)
def test_the_check_names_what_is_wrong(function, words):
    with pytest.raises(sapfc.InputError, match=words):
        extend.check(*with_energy(function))


def test_the_check_fails_where_the_grid_is_too_coarse():
    with pytest.raises(sapfc.InputError, match=r"force on height differs.*finer"):
        extend.check(*samples.noisy("sapfc", box(12, 12), seed=1))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Demixing(GRID, MATERIAL, chy=2), "Did you mean 'chi'"),
        (lambda: Demixing(GRID, MATERIAL, chi=np.cos), "chi cannot be stored"),
        (lambda: Demixing(GRID, MATERIAL, strain=np.eye(2) / 99), "strained by its box"),
        (lambda: Demixing(GRID, MATERIAL).state(), "no c"),
        (lambda: Demixing(GRID, MATERIAL).state(c=0.4, d=1), "A field is 'd'"),
        (lambda: Square(GRID, MATERIAL, loads=[sapfc.loads.Grip(0.1)]), "Grip does not know"),
        (lambda: extend.Model(GRID, MATERIAL), "must define the method fields"),
        (lambda: sapfc.SAPFC(GRID, MATERIAL, loads=[extend.Load()]), "with an energy_density"),
        (lambda: extend.Lattice([(1, 0), (0, 1), (0.5, 0.5)]), "whole multiples"),
        (lambda: extend.Lattice([(1, 0), (0, 1), (-1, 0)]), "one of k and −k"),
        (lambda: sapfc.analysis.strain(*own_models.square(GRID)), "needs the crystal of the sAPFC"),
        (lambda: sapfc.find_dislocations(*own_models.demixing(GRID)), "needs the crystal"),
    ],
)
def test_refusals(make, words):
    with pytest.raises(sapfc.InputError, match=words):
        make()


def test_a_run_is_drawn_and_exported_without_its_class_and_resumed_with_it(capsys):
    model, start = own_models.demixing(box(32, 32), chi=2.3, loads=[Tilt(0.2)])
    options = {"every": 0.1, "frame_precision": "single", "frame_fields": ["c", "height"]}
    sapfc.evolve(model, start, until=0.2, output="run.h5", **options)
    assert pickle.loads(pickle.dumps(model)).parameters() == sapfc.load("run.h5").model.parameters()
    for words in (
        ["plot", "run.h5"],
        ["plot", "run.h5", "--what", "c"],
        ["export", "run.h5", "--fields", "c"],
    ):
        assert "cannot be rebuilt here" in python("-m", "sapfc", *words, cwd=".").stderr
    assert "model=model" in python("-m", "sapfc", "resume", "run.h5", cwd=".", status=1).stderr
    with pytest.raises(sapfc.InputError, match=r"chi is 2\.5"):
        sapfc.resume("run.h5", until=0.3, model=model.replace(chi=2.5))
    resumed = sapfc.resume("run.h5", until=0.3, model=model).state
    assert np.abs(resumed.c - sapfc.evolve(model, start, until=0.3).state.c).max() < 1e-5
    assert main(["info", "run.h5"]) == 0
    assert "own_models.Demixing" in capsys.readouterr().out


def test_ranks_agree_on_own_models_and_loads():
    own_models.store_all()
    python(TESTS / "own_models.py", cwd=".", ranks=2)
    for name in ("demixing", "square"):
        assert run_difference(f"{name}-1.h5", f"{name}-2.h5") < 1e-9
        serial, shared = (sapfc.load(f"{name}-{ranks}.h5")[-1] for ranks in (1, 2))
        assert all(np.allclose(x, shared.fields[k], 0, 1e-9) for k, x in serial.fields.items())


class Warmer(sapfc.SAPFC):
    weight: float = 0.01

    def free_energy(self, surface, amplitudes, mean_density):
        extra = self.weight * sum(abs(eta) ** 2 for eta in amplitudes)
        return super().free_energy(surface, amplitudes, mean_density) + extra


def test_the_parameter_of_a_subclass_is_kept_and_changed_code_is_refused(monkeypatch):
    model = Warmer(box(12, 12), samples.TRIANGULAR, weight=0.004)
    sapfc.evolve(model, model.crystal(), until=1, output="run.h5")
    copies = (
        model.replace(viscosity=2),
        pickle.loads(pickle.dumps(model)),
        sapfc.load("run.h5").model,
    )
    assert [each.weight for each in copies] == [0.004] * 3
    with pytest.warns(sapfc.SapfcWarning, match="no reference_energy"):
        model.replace(height_mobility=2, force="variational")
    monkeypatch.setattr(Warmer, "free_energy", sapfc.SAPFC.free_energy)
    with pytest.raises(sapfc.InputError, match="your code now gives"):
        sapfc.resume("run.h5", until=2)


def test_the_stress_does_not_depend_on_how_the_energy_is_factored():
    def stress(energy):
        members = {
            "fields": Demixing.fields,
            "free_energy": lambda _, surface, c: energy(surface, c),
        }
        model = type("Mine", (extend.Model,), members)(GRID, MATERIAL)
        return model.stress(model.state(c=density(GRID), height=height(GRID)))

    factored = stress(lambda s, c: c * (c + s.mean_curvature - s.laplacian(c)) / 2)
    summed = stress(lambda s, c: c**2 / 2 + c * s.mean_curvature / 2 - c * s.laplacian(c) / 2)
    assert factored == pytest.approx(summed, abs=1e-13)
