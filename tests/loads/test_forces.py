"""Each load's force against finite differences of its energy, and in every solver."""

import dataclasses

import numpy as np
import pytest
import samples
from samples import advance, angles, box, difference, sheet

import sapfc
from sapfc.loads import Adhesion, Foundation, Grip, Indenter, Path, Potential, Pressure


def loads_on(grid):
    X, Y = angles(grid)
    strength, ground = 1.2 + np.cos(X - Y + 0.4), 0.7 * np.sin(X + 2 * Y)
    return {
        "pressure": Pressure(3e-3 * strength),
        "rising pressure": Pressure(Path([0, 2], [1e-3, 4e-3]), where=strength),
        "foundation": Foundation(2e-3 * strength, surface=ground),
        "adhesion": Adhesion(4e-3 * strength, 7.0, surface=samples.height(grid) + ground - 7.3),
        "indenter": Indenter(14.0, Path([0, 2], [(14, 2, 1.7), (16, 3, 0.9)]), stiffness=0.02),
        "grip": Grip(0.05 * strength, displacement=Path([0, 2], [(0.3, 0.1), (0.8, -0.4)])),
        "potential": Potential(
            lambda h, x, y, t: 1e-2 * np.cos(h + t) * np.sin(2 * np.pi * x / grid.lx),
            lambda h, x, y, t: -1e-2 * np.sin(h + t) * np.sin(2 * np.pi * x / grid.lx),
        ),
    }


NAMES = list(loads_on(box(4, 4)))


def loaded(kind, name, grid, *more):
    model, state = sheet(kind, grid, height_mobility=3)
    return model.replace(loads=[loads_on(grid)[name], *more]), dataclasses.replace(state, time=0.7)


@pytest.mark.parametrize("kind", ["sapfc", "spfc"])
@pytest.mark.parametrize("name", NAMES)
def test_a_force_is_a_finite_difference_of_the_energy(name, kind):
    model, state = loaded(kind, name, box(64, 54))
    bare, (X, Y), cell = model.replace(loads=()), angles(model.grid), model.grid.dx * model.grid.dy
    field = "density" if kind == "spfc" else "amplitudes"
    bump, area = np.cos(X + Y + 0.3) + 0.4, sapfc.MongePatch(model.grid, state.height).area_element

    def slope(**changes):
        def at(step):
            moved = {name: getattr(state, name) + step * x for name, x in changes.items()}
            return model.energy(dataclasses.replace(state, **moved)).external

        return (at(5e-5) - at(-5e-5)) / 1e-4

    still = bare.replace(
        **{"density_mobility" if kind == "spfc" else "amplitude_mobility": 0}
    ).rates(state)
    work = np.sum((model.normal_force(state) - bare.normal_force(state)) * bump) * cell
    assert abs(work) > 1e-3
    assert slope(
        height=bump, **{field: getattr(still, field) / still.height * bump}
    ) == pytest.approx(work, rel=1e-7)
    assert model.load_forces(state)[0, 2] == pytest.approx(-slope(height=1), rel=1e-7, abs=1e-12)

    change = getattr(state, field) * bump * (1 if kind == "spfc" else 1 + 2j)
    pull = (model.chemical_potential(state) - bare.chemical_potential(state)) * area
    work = (1 if kind == "spfc" else 2) * np.vdot(pull, change).real * cell
    assert slope(**{field: change}) == pytest.approx(work, rel=1e-7, abs=1e-12)


@pytest.mark.parametrize("kind", ["sapfc", "spfc"])
def test_sideways_forces_are_those_of_moving_the_load(kind):
    model, state = sheet(kind, box(64, 54))
    for make in (
        lambda x, y: Indenter(14.0, (14 + x, 2 + y, 1.2), stiffness=0.02),
        lambda x, y: Grip(loads_on(model.grid)["grip"].stiffness, displacement=(0.3 + x, y - 0.2)),
    ):
        steps = [(1e-5, 0), (-1e-5, 0), (0, 1e-5), (0, -1e-5)]
        energies = np.reshape(
            [model.replace(loads=[make(*s)]).energy(state).external for s in steps], (2, 2)
        )
        found = model.replace(loads=[make(0, 0)]).load_forces(state)[0, :2]
        assert found == pytest.approx(-np.diff(energies)[:, 0] / 2e-5, rel=1e-6)


def test_the_energies_are_those_of_the_manual():
    model, state = sheet("sapfc", box(32, 28))
    loads, h, (x, y) = loads_on(model.grid), state.height, model.grid.mesh()
    z = (h - loads["adhesion"].surface) / 7
    from_centre = np.sqrt(((x + 16) % 60 - 30) ** 2 + ((y + 23) % 50 - 25) ** 2 + (15.7 - h) ** 2)
    held = model.material.phi * np.exp(-1j * model.wave_vectors() @ (0.3, 0.1))[:, None, None]
    expected = {
        "pressure": -loads["pressure"].p * h,
        "foundation": loads["foundation"].stiffness * (h - loads["foundation"].surface) ** 2 / 2,
        "adhesion": loads["adhesion"].energy * (2 / 3 / z**10 - 5 / 3 / z**4),
        "indenter": 0.01 * np.maximum(14 - from_centre, 0) ** 2,
        "grip": loads["grip"].stiffness * (np.abs(state.amplitudes - held) ** 2).sum(axis=0),
    }
    energy = model.replace(loads=[loads[name] for name in expected]).energy(state)
    assert energy.loads == pytest.approx([3000 * V.mean() for V in expected.values()], rel=1e-11)
    assert energy.deformation == pytest.approx(model.energy(state).deformation + sum(energy.loads))


@pytest.mark.parametrize("name", NAMES)
def test_the_steppers_follow_the_rates(name):
    model, state = loaded("sapfc", name, box(24, 20), Foundation(1e-3))
    tight = advance(model, state, 0.6, rtol=1e-6).state()
    # Heun's scheme, on the rates that the model reports.
    plain = state
    for _ in range(40):
        first = model.rates(plain)

        def moved(*rates, plain=plain):
            steps = {
                k: 0.015 * np.mean([getattr(r, k) for r in rates], 0)
                for k in ("height", "amplitudes")
            }
            return dataclasses.replace(
                plain,
                time=plain.time + 0.015,
                **{k: getattr(plain, k) + x for k, x in steps.items()},
            )

        plain = moved(first, model.rates(moved(first)))
    assert (
        difference(tight, advance(model.replace(loads=model.loads[1:]), state, 0.6).state()) > 1e-3
    )
    assert difference(tight, plain) < 2e-5
    assert difference(tight, advance(model, state, 0.6, method="etdrk2", dt=0.015).state()) < 2e-5
    fast = advance(model, state, 0.6, rtol=1e-4, precision="single", derivatives="stencil")
    assert difference(tight, fast.state()) < 3e-4
