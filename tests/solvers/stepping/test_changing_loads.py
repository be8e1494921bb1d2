"""The adaptive method must not step over a load that the fields have not yet felt."""

import numpy as np
import pytest
from samples import TRIANGULAR, box, difference

import sapfc
from sapfc.solvers import make_stepper


def loaded(strain_yy):
    model = sapfc.SAPFC(box(2, 2), TRIANGULAR, strain=lambda t: [[0, 0], [0, strain_yy(t)]])
    return model, model.crystal()


def pulse(centre, width):
    return lambda t: -0.15 * np.exp(-(((t - centre) / width) ** 2))


@pytest.mark.parametrize(
    ("strain", "options"),
    [
        (pulse(700, 60), {"until": 1e4, "every": 50}),
        (pulse(700, 60), {"until": 1e4}),
        (pulse(700, 60), {"until": 1e7, "times": [700]}),
        (pulse(9000, 60), {"until": 1e4, "every": 5e3}),
        (lambda t: -0.15 * np.sin(7 * np.pi * t / 7e3) ** 2, {"until": 7e3, "every": 1e3}),
    ],
)
def test_a_passing_load_melts_the_crystal(strain, options):
    with pytest.warns(sapfc.SapfcWarning, match="lost its order in 100% of the box"):
        assert np.abs(sapfc.evolve(*loaded(strain), **options).state.amplitudes).max() < 1e-6


@pytest.mark.parametrize("options", [{}, {"method": "etdrk2", "dt": 50}])
def test_no_step_is_longer_than_max_step(options):
    stepper, times = make_stepper(*loaded(lambda t: 0.0), max_step=7, **options), [0.0]
    while stepper.time < 70.2:
        stepper.step(70.2)
        times.append(stepper.time)
    assert 6 < np.diff(times).max() <= 7 + 1e-12


def test_max_step_is_read_from_a_configuration_and_kept_on_resuming():
    settings = {
        "material": {"preset": "triangular"},
        "grid": {"cells": [1, 1]},
        "model": {"force": "variational"},
        "evolve": {"until": 100, "max_step": 4},
    }
    first = sapfc.run(settings, output="run.h5")
    later = sapfc.resume("run.h5", until=200)
    assert first.steps >= 25
    assert later.steps >= 50
    assert difference(first.state, later.state) < 1e-12
    assert sapfc.load("run.h5").model.force == "variational"
    with pytest.raises(sapfc.InputError, match="max_step is 0"):
        sapfc.evolve(*loaded(lambda t: 0.0), until=1, max_step=0)
