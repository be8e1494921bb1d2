"""Mistakes with loads, and what is said of them."""

import numpy as np
import pytest
from small_runs import sheet

import sapfc
from sapfc.loads import Adhesion, Foundation, Grip, Indenter, Path, Potential, Pressure, disc, strip

GRID = sheet()[0].grid
SPRINGS = Foundation(2e-3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Pressure(), "either p or a volume"),
        (lambda: Pressure(2e-3, volume=30), "not both"),
        (lambda: Pressure(volume=30, where=disc(GRID, radius=5)), "even pressure"),
        (lambda: Pressure(volume=-3), "volume"),
        (lambda: Pressure(lambda t: t), "Path"),
        (lambda: Pressure(np.nan), "p"),
        (lambda: Foundation(-2), "zero or more"),
        (lambda: Foundation([1, 2]), "or a map"),
        (lambda: Adhesion(2e-3, 0), "distance"),
        (lambda: Indenter(5, (1, 2)), "position"),
        (lambda: Indenter(5, Path([0, 1], [2, 3])), "Each value of position"),
        (lambda: Grip(2, displacement=3), "displacement"),
        (lambda: Potential(np.cos, 2), "two functions"),
        (lambda: Path([2, 1], [0, 1]), "increasing"),
        (lambda: Path([1, 2], [0, 1, 2]), "for each time"),
        (lambda: strip(GRID, width=3, normal="z"), "normal"),
        (lambda: strip(GRID, width=3, normal="xy"), "normal"),
    ],
)
def test_a_bad_argument(make, message):
    with pytest.raises(sapfc.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("loads", "message"),
    [
        ([2e-3], "one of sapfc.loads"),
        ([Pressure], "one of sapfc.loads"),
        ([Foundation(2e-3, layer=1)], "layer 1"),
        ([Foundation(np.ones((12, 10)))], "shape"),
        ([Indenter(1.2, (3, 4, 5))], "finer grid"),
        ([Pressure(volume=30), Pressure(volume=40)], "Two pressures"),
        ([Potential(lambda h, *_: h**2, lambda h, *_: h)], "not that of its energy"),
        ([Potential(lambda h, *_: h**2, lambda h, *_: 2.002 * h)], "not that of its energy"),
        ([Potential(lambda h, x, y, t: h * (1 + t), lambda *_: 1.0)], "t = 1.3"),
        ([Potential(lambda h, *_: h[0], lambda *_: 1.0)], "shape"),
        ([Potential(lambda h: h, lambda h: 1.0)], r"\(h, x, y, t\)"),
    ],
)
def test_loads_that_do_not_suit_the_model(loads, message):
    with pytest.raises(sapfc.InputError, match=message):
        sheet(loads=loads)


@pytest.mark.parametrize(
    ("energy", "derivative"),
    [
        (lambda h, *_: np.maximum(h, 0) ** 2, lambda h, *_: 2 * np.maximum(h, 0)),
        (lambda h, *_: np.log(h), lambda h, *_: 1 / h),
        (lambda h, *_: np.exp(-9 * h), lambda h, *_: -9 * np.exp(-9 * h)),
        (lambda h, *_: np.tanh(h) + 40, lambda h, *_: 1 / np.cosh(h) ** 2),
        (lambda h, *_: np.tanh(h) - 1, lambda h, *_: 1 / np.cosh(h) ** 2),
        (lambda h, *_: 1 - np.exp(-h * h), lambda h, *_: 2 * h * np.exp(-h * h)),
        (lambda h, *_: np.cos(90 * h), lambda h, *_: -90 * np.sin(90 * h)),
        (lambda h, *_: (h + 7) ** -9 - h, lambda h, *_: -9 * (h + 7) ** -10 - 1),
    ],
)
def test_an_awkward_but_right_derivative_passes(energy, derivative):
    assert len(sheet(loads=[Potential(energy, derivative)])[0].loads) == 1


@pytest.mark.parametrize("solve", [sapfc.relax, lambda *x: sapfc.evolve(*x, until=1)])
@pytest.mark.parametrize(
    ("loads", "message"),
    [
        ([Pressure(2e-3)], "lift the whole sheet"),
        ([Pressure(Path([5, 9], [0, 2e-3])), Grip(0.3)], "lift the whole sheet"),
        ([Pressure(2e-3), Foundation(0)], "lift the whole sheet"),
        ([Pressure(-2e-3)], "Nothing balances the pressure"),
        ([Indenter(9, (3, 4, 5))], "Nothing balances the indenter"),
        ([Pressure(7e-4), Adhesion(2e-3, 6, surface=-6)], "bears at most 0.000628"),
        ([Adhesion(2e-3, 6)], "inside its substrate"),
        ([Indenter(9, (3, 4, -12)), SPRINGS], "above the indenter's centre"),
        ([Pressure(volume=300), SPRINGS], "Start from a bump"),
    ],
)
def test_a_start_that_cannot_work(loads, message, solve):
    with pytest.raises(sapfc.InputError, match=message):
        solve(*sheet(loads=loads))


def test_adhesion_bears_what_the_refusal_says():
    model, _ = sheet(loads=[Pressure(6.2e-4), Adhesion(2e-3, 6, surface=-6)])
    z = 1 + sapfc.relax(model, model.crystal()).state.height / 6
    assert 2e-3 / 6 * 20 / 3 * (z**-5 - z**-11) == pytest.approx(6.2e-4, rel=1e-4)


def test_the_spfc_cannot_take_its_loads_to_another_box():
    with pytest.raises(sapfc.InputError, match="Loads cannot follow"):
        sapfc.relax(*sheet("spfc", loads=[SPRINGS]), stress=[[0, None], [None, 0]])


def test_a_load_on_a_fixed_surface_is_warned_of():
    with pytest.warns(sapfc.SapfcWarning, match="only a Grip"):
        sapfc.evolve(*sheet(height_mobility=0, loads=[SPRINGS]), until=1)


def test_an_overridden_method_is_warned_of():
    class Pushed(sapfc.SAPFC):
        def normal_force(self, state):
            return super().normal_force(state) - 2e-3

    with pytest.warns(sapfc.SapfcWarning, match="overrides normal_force.*Potential"):
        Pushed(GRID, sapfc.Material.triangular())
