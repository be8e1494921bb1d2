"""A stack's energy against NumPy and other programs, and its forces against the energy."""

import dataclasses

import numpy as np
import pytest
import reference
import samples
from samples import advance, difference

import sapfc

GRAPHENE = sapfc.units.calibrate(
    lattice_constant=2.47, young_modulus=341.65, bending_stiffness=1.378, poisson_ratio=0.18967
)
UNEQUAL = [
    sapfc.units.calibrate(lattice_constant=a, young_modulus=Y, bending_stiffness=k, poisson_ratio=n)
    for a, Y, k, n in ((2.5, 300, 1.4, 0.17), (2.56, 210, 2.3, 0.24), (2.45, 170, 0.8, 0.3))
]
STRONG = [
    sapfc.Interface(
        stacking=(4e-3, -1e-3, 6e-4, 9e-4, -5e-4),
        corrugation=(0.2, -0.04, 0.03, 0.05, 0.02),
        distance=6,
        stiffness=4e-3,
    ),
    sapfc.Interface(stacking=(3e-3, -4e-4), corrugation=(0.3,), distance=7.5, stiffness=9e-3),
]


def twisted(layers, degrees, **options):
    interfaces = "graphene" if layers[0] is GRAPHENE else None
    return sapfc.Stack.twisted(layers, angles=np.radians(degrees), interfaces=interfaces, **options)


def per_cell(model, state=None):
    """In meV per cell of the lowest layer; by default, that of the relaxed stack."""
    state = state or sapfc.relax(model, model.crystal()).state
    cells = model.grid.lx * model.grid.ly / (np.sqrt(3) / 2 * model.material.lattice_spacing**2)
    return 1e3 * model.energy(state).deformation * model.units.energy / cells


def generic(kind, spacing=1.3):
    """Three unequal layers with slopes of 0.3, in which no term vanishes."""
    with pytest.warns(sapfc.SapfcWarning, match="To fit a periodic box"):
        model = sapfc.Stack.twisted(
            UNEQUAL,
            angles=[0.03, 0.2, 0.035],
            interfaces=STRONG,
            kind=kind,
            spacing=spacing,
            height_mobility=3,
        )
    h, eta = samples.height(model.grid), -samples.amplitudes(model.grid)
    heights = [0.7 * h - 3, 0.65 * h + np.roll(h, 1, 1) ** 2 / 20 + 3.4, 0.6 * h + 10.5]
    if kind == "amplitudes":
        return model, model.state(amplitudes=[eta, 1.1 * eta[::-1].conj(), eta], height=heights)
    X, Y = samples.angles(model.grid)
    u = [(0.3 * np.sin(X + n * Y), 0.2 * np.cos(n * X - Y) + 0.4 * n) for n in (1, 2, -1)]
    return model, model.state(displacement=u, height=heights)


# The flat values are those of moire-metrology 0.8.0. The others are of a separate NumPy program.
@pytest.mark.parametrize(
    ("layers", "degrees", "flat", "free"),
    [
        ([GRAPHENE] * 2, [0, 1.05], 5.6735, 5.59265),
        ([GRAPHENE] * 3, [0, 1.05, 1.05], 5.7784, None),
        ([GRAPHENE] * 4, [0, 0, 1.05, 1.05], 5.8879, None),
        ([GRAPHENE] * 3, [-0.78, 0.78, -0.78], 12.14507, 11.99079),
        (["MoS2"] * 2, [0, 1], 12.453, 11.84955),
        (["MoS2"] * 2, [0, 61], 16.909, None),
    ],
)
def test_relaxed_energies(layers, degrees, flat, free):
    assert per_cell(twisted(layers, degrees)) == pytest.approx(flat, rel=2e-4)
    if free:
        assert 0.99 * free < per_cell(twisted(layers, degrees, height_mobility=1)) < free + 1e-4


@pytest.mark.parametrize("degrees", [0.5, 1.05, 2])
def test_flat_elastic_layers_are_a_bilayer(degrees):
    interface, angle = sapfc.Interface.graphene(GRAPHENE), np.radians(degrees)
    pair = per_cell(sapfc.Bilayer.twisted(GRAPHENE.material, interface, angle=angle))
    assert per_cell(twisted([GRAPHENE] * 2, [0, degrees])) == pytest.approx(pair, rel=2e-3)


def test_two_layers_of_amplitudes_are_a_bilayer():
    interface, angle = sapfc.Interface.graphene_hbn(GRAPHENE), np.radians(1.3)
    pair = per_cell(sapfc.Bilayer.twisted(GRAPHENE.material, interface, angle=angle))
    hbn = sapfc.units.calibrate(
        lattice_constant=2.504, young_modulus=286, bending_stiffness=0.95, poisson_ratio=0.21
    )
    model = sapfc.Stack.twisted(
        [GRAPHENE, hbn], angles=[0.2, 0.2 + angle], interfaces=interface, kind="amplitudes"
    )
    assert per_cell(model) == pytest.approx(pair, rel=1e-5)


@pytest.mark.parametrize(
    ("layers", "twists"),
    [
        (["graphene"] * 2, [1.7, 121.7, -1.7, 58.3]),
        (["MoS2"] * 2, [1.7, 121.7, -1.7]),
        (["WSe2", "MoSe2"], [61.7, 181.7, 58.3]),
        (["graphene", "hBN"], [1.7, 61.7, -1.7]),
    ],
)
def test_twists_that_are_one_by_symmetry_have_one_energy(layers, twists):
    found = [per_cell(twisted(layers, [0, twist])) for twist in twists]
    found.append(per_cell(twisted(layers, [47, 47 + twists[0]])))
    assert found == pytest.approx([found[0]] * len(found), rel=1e-6)


@pytest.mark.parametrize(
    ("layers", "twist"), [(["graphene", "hBN"], 1.2), (["WSe2", "MoSe2"], 2.2)]
)
def test_a_stack_has_the_same_energy_upside_down(layers, twist):
    upright, turned = (twisted(x, [0, twist]) for x in (layers, layers[::-1]))
    cells = (upright.units.length / turned.units.length) ** 2
    assert per_cell(turned) * cells == pytest.approx(per_cell(upright), rel=1e-6)


def test_the_energy_between_three_unequal_layers_is_the_manuals():
    model, state = generic("elastic")
    grid, waves, u = model.grid, model.wave_vectors(), sapfc.analysis.displacement(model, state)
    moved = np.array(grid.mesh()) - u
    phases = np.einsum("lni,liyx->lnyx", waves, moved)
    a, b = np.mgrid[:600, :600].reshape(2, -1) * 2 * np.pi / 600
    every, total = np.exp(1j * np.array([a, b, -a - b])), 0

    def series(c, z):
        parts = z.real, (z * np.roll(z, -1, 0).conj()).real, (z**2).real, z.imag, -(z**2).imag
        return np.tensordot(c, parts, 1).sum(axis=0)

    for n, own in enumerate(STRONG):
        middle = reference.Surface(grid, state.height[n : n + 2].mean(axis=0))
        turn = np.mean(model.angles[n : n + 2]) + model.orientation
        turn = (turn + np.pi / 6) % (np.pi / 3) - np.pi / 6
        k = reference.K @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
        tilt = own.distance * np.tensordot(k * 2.5 / (2.5, 2.56)[n], middle.p, 1)
        z = np.exp(1j * (phases[n + 1] - phases[n] - tilt))
        best = every[:, series(own.stacking, every).argmin()]
        gamma, d = (series(c, z) - series(c, best) for c in (own.stacking, own.corrugation))
        area = np.sqrt(middle.g)
        misfit = (state.height[n + 1] - state.height[n]) / area - own.distance - d
        total += np.mean(area * (gamma + own.stiffness / 2 * misfit**2)) * grid.lx * grid.ly
    assert model.energy(state).interlayer == pytest.approx(total, rel=1e-8)


@pytest.mark.parametrize("kind", ["elastic", "amplitudes"])
def test_each_layer_has_the_energy_of_its_own_material(kind):
    model, state = generic(kind)
    energy, alone = model.energy(state), 0
    for n, units in enumerate(UNEQUAL):
        sheet, own = model.layer(state, n)
        assert sheet.units.length == pytest.approx(units.length)
        real = sheet.replace(material=units.material, units=units)
        alone += real.energy(own).deformation * units.energy
    found = (energy.deformation - energy.interlayer) * model.units.energy
    assert found == pytest.approx(alone, rel=1e-10)


@pytest.mark.parametrize("layer", [0, 1, 2])
@pytest.mark.parametrize("kind", ["elastic", "amplitudes"])
def test_every_force_is_a_finite_difference_of_the_energy(kind, layer):
    model, state = generic(kind, spacing=0.8)
    (X, Y), cell = samples.angles(model.grid), model.grid.dx * model.grid.dy
    bump = np.eye(3)[layer, :, None, None] * (np.cos(X + Y + 0.3) + np.sin(X) * np.cos(Y) + 0.4)
    patch = sapfc.MongePatch(model.grid, state.height[layer])
    mu, name = model.chemical_potential(state), next(iter(model.fields()))

    def slope(**changes):
        def at(step):
            moved = {x: state.fields[x] + step * changes.get(x, 0) for x in (name, "height")}
            return model.energy(model.state(**moved)).deformation

        return (at(2e-5) - at(-2e-5)) / 4e-5

    parts = np.array([0.3, -0.2]) if kind == "elastic" else 0.1 * np.exp(1j * np.arange(1, 4))
    change = bump[:, None] * parts[:, None, None]
    work = (1 if kind == "elastic" else 2) * np.vdot(mu * patch.area_element, change).real * cell
    assert slope(**{name: change}) == pytest.approx(work, rel=1e-6)

    # The rates are linear in the height's mobility, and that part of them is the advection.
    slow, fast = model.rates(state), model.replace(height_mobility=8).rates(state)
    advection = (fast.fields[name] - slow.fields[name]) / (fast.height - slow.height)[:, None]
    work = np.sum(model.normal_force(state) * bump) * cell
    assert slope(height=bump, **{name: advection * bump[:, None]}) == pytest.approx(work, rel=1e-6)


@pytest.mark.parametrize("kind", ["elastic", "amplitudes"])
def test_the_steppers_agree(kind):
    model, state = generic(kind, spacing=2)
    tight = advance(model, state, 0.2, rtol=1e-6).state()
    moved = difference(tight, state)
    for options in ({"method": "etdrk2", "dt": 0.004}, {"rtol": 1e-4, "precision": "single"}):
        assert difference(tight, advance(model, state, 0.2, **options).state()) < 2e-3 * moved


@pytest.mark.parametrize("kind", ["elastic", "amplitudes"])
def test_a_pressure_passes_through_unequal_gaps_to_a_foundation(kind):
    loads = [sapfc.loads.Pressure(2e-6, layer=-1), sapfc.loads.Foundation(3e-5)]
    even = [dataclasses.replace(x, corrugation=()) for x in STRONG]
    options = {"interfaces": even, "kind": kind, "height_mobility": 2, "loads": loads}
    grid = sapfc.Grid(nx=8, ny=8, lx=90, ly=70)
    model = sapfc.Stack(grid, [GRAPHENE] * 3, angles=[0.2] * 3, **options)
    height = sapfc.relax(model, model.crystal(), tol=1e-12).state.height.mean(axis=(1, 2))
    assert height[0] == pytest.approx(2e-6 / 3e-5, rel=1e-4)
    assert np.diff(height) - (6, 7.5) == pytest.approx([2e-6 / 4e-3, 2e-6 / 9e-3], rel=1e-3)


def test_a_bubble_under_two_layers_has_the_shape_of_one_twice_as_stiff():
    units = sapfc.units.preset("graphene")
    grid = units.grid("300 nm", "300 nm", spacing="5 nm")
    adhesion = sapfc.loads.Adhesion(units.to_model("0.3 J/m^2"), units.to_model("3.4 Å"))
    loads = [adhesion, sapfc.loads.Pressure(volume=units.to_model("40000 nm^3"))]
    bump = sapfc.surfaces.gaussian_bump(grid, height=units.to_model("7 nm"), width=1000)
    model = sapfc.Stack(grid, ["graphene"] * 2, angles=[0, 0], height_mobility=1, loads=loads)
    start = model.crystal(height=bump + 1.5 * adhesion.distance)
    found = sapfc.analysis.bubble(model, sapfc.relax(model, start, tol=1e-6).state)

    doubled = units.material.replace(A=2 * units.material.A, kappa=2 * units.material.kappa)
    sheet = sapfc.ElasticSheet(grid, doubled, height_mobility=1, loads=loads)
    state = sapfc.relax(sheet, sheet.crystal(height=bump + adhesion.distance), tol=1e-6).state
    expected = sapfc.analysis.bubble(sheet, state)
    assert found.height == pytest.approx(expected.height, rel=0.02)
    assert found.pressure == pytest.approx(expected.pressure, rel=0.02)
