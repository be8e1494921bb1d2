"""The elastic sheet's energy and forces, against point values, plain NumPy and symmetries."""

import pickle

import numpy as np
import pytest
import samples
from elastic_sheets import GRAPHENE, MATERIAL, STRAIN, WEI, wavy
from samples import advance, box, difference

import sapfc
from sapfc import Elasticity, ElasticSheet, extend, loads
from sapfc.lattice import turned


def test_point_values():
    grid = box()
    X, Y = samples.angles(grid)
    model = ElasticSheet(grid, MATERIAL, height_mobility=3)
    u = [0.4 * np.sin(X - Y + 1), 0.3 * np.cos(X + 2 * Y)]
    state, at = model.state(displacement=u, height=samples.height(grid)), (..., 24, 12)
    rates = model.rates(state)
    found = [
        model.energy(state).elastic,
        *model.stress(state)[at].flat[[0, 1, 3]],
        model.normal_force(state)[at],
        rates.height[at],
        *rates.displacement[at],
    ]
    expected = [5.220660843, 0.0302082543, -0.0112019421, 0.0426173202, -0.0023934973]
    np.testing.assert_allclose(found, [*expected, 0.007367104, 0.0355905208, 0.0582543191], 1e-7)


def own_law(xx, xy, yy):
    return 0.3 * xx**2 + 0.2 * yy**2 + 0.1 * xx * yy + 0.4 * np.sinh(xy) ** 2 - 0.5 * xx**2 * yy


def test_the_energy_is_that_of_a_plain_statement():
    model, state = wavy(box(45, 39), strain=STRAIN, elasticity=Elasticity(own_law))
    grid = model.grid
    waves = np.meshgrid(
        *(2j * np.pi * np.fft.fftfreq(n, d) for n, d in ((45, grid.dx), (39, grid.dy)))
    )

    def gradient(f):
        return np.stack([np.fft.ifft2(w * np.fft.fft2(f)).real for w in waves], axis=-1)

    W = np.eye(2) - STRAIN - np.stack([gradient(u) for u in state.displacement], axis=-2)
    p, inverse = gradient(state.height), np.linalg.inv(W)
    metric = np.eye(2) + p[..., :, None] * p[..., None, :]
    e = (inverse.swapaxes(-1, -2) @ metric @ inverse - np.eye(2)) / 2
    density = own_law(e[..., 0, 0], e[..., 0, 1], e[..., 1, 1]) * np.linalg.det(W)
    assert model.energy(state).elastic == pytest.approx(density.mean() * 3000, rel=1e-12)


@pytest.mark.parametrize("shape", [(15, 13), (16, 12)])
@pytest.mark.parametrize("has_holes", [False, True])
@pytest.mark.parametrize("law", [None, WEI, Elasticity(own_law)], ids=["Hooke", "Wei", "own"])
def test_forces_are_the_exact_gradient_even_of_noise(shape, has_holes, law):
    grid, random = box(*shape), np.random.default_rng(1)
    acting = [
        loads.Adhesion(2e-3, 1.2, surface=-6),
        loads.Grip(0.3 * loads.disc(grid, radius=9), displacement=(0.2, -0.1)),
        loads.Indenter(20, (30, 25, -0.5)),
    ]
    coverage = 1 - loads.disc(grid, radius=12, center=(20, 20)) if has_holes else 1
    model = ElasticSheet(
        grid,
        MATERIAL,
        elasticity=law,
        strain=STRAIN,
        coverage=coverage,
        height_mobility=3,
        loads=acting,
    )
    fields, (ux, uy, h) = random.normal(scale=0.1, size=(2, 3, *grid.shape))

    def energy(step):
        moved = fields + step * np.array([ux, uy, h])
        return model.energy(model.state(displacement=moved[:2], height=moved[2])).total

    state = model.state(displacement=fields[:2], height=fields[2])
    sqrt_g = sapfc.MongePatch(grid, state.height).area_element
    rates, pull = model.rates(state), sqrt_g * model.chemical_potential(state)
    # What the displacement does beyond following its own force is its advection by the height.
    advection = (rates.displacement + pull / (3 * MATERIAL.phi**2 * sqrt_g)) / rates.height
    work = model.normal_force(state) * h + (pull * ([ux, uy] - advection * h)).sum(axis=0)
    assert (energy(1e-5) - energy(-1e-5)) / 2e-5 == pytest.approx(work.mean() * 3000, rel=1e-7)


def test_check_accepts_it():
    clamp = loads.Clamp(loads.strip(box(32, 27), width=10))
    errors = extend.check(*wavy(box(32, 27), strain=STRAIN, elasticity=WEI, loads=[clamp]))
    assert list(errors) == ["displacement[0]", "displacement[1]", "height"]
    assert max(errors.values()) < 1e-6


@pytest.mark.parametrize("law", [None, WEI])
def test_a_rigid_rotation_costs_nothing(law):
    strain = np.eye(2) - turned(np.eye(2), np.radians(30))
    model = ElasticSheet(box(9, 8), MATERIAL, elasticity=law, strain=strain)
    assert abs(model.energy(model.crystal()).total) < 1e-24
    assert np.abs(model.stress(model.crystal())).max() < 1e-14
    np.testing.assert_allclose(sapfc.analysis.rotation(model, model.crystal()), np.radians(30))


def test_graphenes_law_has_the_lattices_symmetry():
    def energy(degrees):
        stretch = np.diag([0.9, 1.02]) @ turned(np.eye(2), 0.3)
        W = turned(np.eye(2), np.radians(degrees)) @ stretch
        model = ElasticSheet(box(4, 4), MATERIAL, elasticity=WEI, strain=np.eye(2) - W)
        return model.energy(model.crystal()).total

    assert energy(40) == pytest.approx(energy(-20), rel=1e-12)
    assert energy(10) != pytest.approx(energy(-20), rel=1e-3)


@pytest.mark.parametrize(("axis", "force", "stretch"), [(1, 34.8, 0.188), (0, 38.6, 0.256)])
def test_graphenes_two_peaks(axis, force, stretch):
    pull, free_sides = np.zeros((2, 2)), [[0, 0], [0, 0]]
    pull[axis, axis], free_sides[axis][axis] = 0.24, None
    ramp = sapfc.StrainPath([0, 1], [0 * pull, pull])
    model = ElasticSheet(box(3, 3), GRAPHENE.material, elasticity=WEI, strain=ramp, units=GRAPHENE)
    with pytest.warns(sapfc.SapfcWarning, match="ends early.*has failed at.*past the peak"):
        result = sapfc.evolve(
            model, model.crystal(), until=1, every=0.05, method="quasistatic", stress=free_sides
        )
    assert (result.status, result.converged) == ("failed", False)
    stretches = 1 / (1 - result.model.strain_at(0).diagonal())
    nominal = result.model.mean_stress(result.state)[axis, axis] * stretches[1 - axis]
    assert GRAPHENE.from_model(nominal, "N/m") == pytest.approx(force, rel=5e-3)
    assert stretches[axis] - 1 == pytest.approx(stretch, rel=5e-3)


METHODS = {
    "adaptive": {"rtol": 1e-5},
    "etd1": {"method": "etd1", "dt": 2e-3},
    "etdrk2": {"method": "etdrk2", "dt": 0.02},
}


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("surface", ["moving", "fixed", "flat"])
def test_every_method_follows_the_rates(surface, method, precision):
    model, start = wavy(box(16, 15), height_mobility=3 * (surface == "moving"), strain=STRAIN)
    start = model.state(displacement=start.displacement, height=start.height * (surface != "flat"))
    u, h = start.displacement, start.height
    for _ in range(40):
        rates = model.rates(model.state(displacement=u, height=h))
        middle = model.state(
            displacement=u + 0.005 * rates.displacement, height=h + 0.005 * rates.height
        )
        rates = model.rates(middle)
        u, h = u + 0.01 * rates.displacement, h + 0.01 * rates.height
    found = advance(model, start, 0.4, precision=precision, **METHODS[method]).state()
    gap = max(np.abs(found.displacement - u).max(), np.abs(found.height - h).max())
    assert gap < 3e-3 * np.abs(u - start.displacement).max()


def test_long_waves_relax_as_in_amplitudes():
    grid = sapfc.Grid(nx=2, ny=16, lx=100, ly=3000)
    model = ElasticSheet(grid, MATERIAL)
    wave = 0.1 * np.sin(2 * np.pi * grid.mesh()[1] / grid.ly)
    start = model.state(displacement=[wave, 2 * wave])
    waves, first = sapfc.to_amplitudes(model, start, spacing=50)
    coarse = sapfc.to_elastic(waves, advance(waves, first, 4e4, rtol=1e-4).state())[1]
    found = advance(model, start, 4e4, rtol=1e-4).state()
    sizes = [state.displacement.std(axis=(1, 2)) for state in (start, found, coarse)]
    assert (sizes[1] < 0.8 * sizes[0]).all()
    np.testing.assert_allclose(sizes[1], sizes[2], rtol=3e-3)


def test_noise_gives_each_wave_its_share_of_the_temperature():
    model, T, energies = ElasticSheet(box(9, 7), MATERIAL, height_mobility=300), 1e-7, []
    options = {"method": "etdrk2", "dt": 0.2, "until": 1500, "every": 5, "seed": 2, "cutoff": 9}
    watch = [lambda state: energies.append(model.energy(state).total)]
    sapfc.evolve(model, model.crystal(), temperature=T, observers=watch, **options)
    assert np.mean(energies[50:]) == pytest.approx(3 * (9 * 7 - 1) * T / 2, rel=0.03)


def test_a_model_survives_pickling_and_replacing():
    grid = box(12, 10)
    model, state = wavy(
        grid,
        elasticity=WEI,
        coverage=loads.strip(grid, width=30),
        loads=[loads.Adhesion(1e-3, 0.5, surface=-9)],
    )
    assert pickle.loads(pickle.dumps(model)).energy(state) == model.energy(state)
    assert difference(pickle.loads(pickle.dumps(state)), state) == 0
    assert model.loads[0].range == 2.5
    assert sapfc.resample(model, state, box(24, 20))[0].loads[0].range == 1.25
    assert "coverage='a map'" in repr(model)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Elasticity([(2, 0, 0, 1.0)]), "does not resist"),
        (lambda: Elasticity([(2, 0, 0, 1), (0, 1, 0, 1), (0, 0, 0, 3)]), "subtract"),
        (lambda: Elasticity([(2.5, 0, 0, 1)]), "whole powers"),
        (lambda: Elasticity(lambda strain: strain), r"function of \(xx, xy, yy\)"),
        (lambda: Elasticity(lambda a, b, c: a * a if a > 0 else c), "works on arrays"),
        (lambda: Elasticity(lambda a, b, c: 0), "does not resist"),
        (lambda: wavy(box(8, 8), elasticity="graphene"), "Elasticity.graphene"),
        (lambda: wavy(box(8, 8), coverage=0), "1 on the sheet"),
        (lambda: wavy(box(8, 8), coverage=np.ones((3, 3))), "shape"),
        (
            lambda: wavy(box(8, 8), coverage=np.eye(8), loads=[loads.Pressure(volume=3)]),
            "cannot hold a volume",
        ),
        (
            lambda: sapfc.evolve(*wavy(box(8, 8)), until=1, derivatives="stencil"),
            "not for an elastic",
        ),
        (
            lambda: sapfc.relax(*wavy(box(8, 8)), pinned=[sapfc.Dislocation(1, 1, burgers=(7, 0))]),
            "no dislocations",
        ),
        (lambda: sapfc.analysis.order_parameter(*wavy(box(8, 8))), "to_amplitudes"),
        (lambda: wavy(box(8, 8))[0].energy(samples.sheet("sapfc", box(8, 8))[1]), "to_elastic"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(sapfc.InputError, match=message):
        make()
