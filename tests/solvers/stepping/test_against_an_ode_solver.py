"""Every scheme against SciPy's integrator on the NumPy equations, with no parameter at 0 or 1."""

import dataclasses
import functools

import numpy as np
import pytest
import reference
from samples import advance, box, difference, fields, sheet
from scipy.integrate import solve_ivp

import sapfc

START, SPAN = 0.7, 0.4
SURFACES = {"deformable": {"height_mobility": 3}, "fixed": {}, "flat": {"flat": True}}
STEADY = np.array([[0.01, 0.02], [-0.015, -0.025]])
CASES = {
    "sapfc": ("sapfc", {"amplitude_mobility": 0.6, "strain": STEADY}),
    "loaded": (
        "sapfc",
        {"amplitude_mobility": 0.6, "strain": lambda t: 3 * np.sin(4 * t) * STEADY},
    ),
    "dapfc": ("dapfc", {"amplitude_mobility": 1.7, "mean_density_mobility": 0.4}),
    "spfc": ("spfc", {"density_mobility": 0.45}),
}


def problem(case, surface):
    kind, options = CASES[case]
    grid = box(27, 21) if kind == "spfc" else box(11, 9)
    model, state = sheet(kind, grid, **SURFACES[surface])
    mean = {"mean_density": 0.02} if kind == "sapfc" else {}
    return model.replace(**options), dataclasses.replace(state, time=START, **mean)


@functools.cache
def solution(case, surface):
    model, state = problem(case, surface)
    arrays = fields(state)
    ends = np.cumsum([array.size for array in arrays.values()])[:-1]

    def unpacked(time, y):
        parts = zip(arrays.items(), np.split(y, ends), strict=True)
        values = {k: (x if v.dtype == complex else x.real).reshape(v.shape) for (k, v), x in parts}
        return dataclasses.replace(state, time=time, **values)

    def rates(time, y):
        found = reference.rates(model, unpacked(time, y))
        return np.concatenate([found[name].ravel() for name in arrays])

    first = np.concatenate([array.ravel() for array in arrays.values()])
    solved = solve_ivp(rates, (START, START + SPAN), first, "DOP853", rtol=1e-10, atol=1e-11)
    return unpacked(START + SPAN, solved.y[:, -1])


@pytest.mark.parametrize("surface", SURFACES)
@pytest.mark.parametrize("case", CASES)
def test_each_scheme_converges_to_it_at_its_order(case, surface):
    (model, state), exact = problem(case, surface), solution(case, surface)
    for method, order in [("etd1", 1), ("etdrk2", 2)]:
        coarse, fine = (
            difference(advance(model, state, SPAN, method=method, dt=dt).state(), exact)
            for dt in (0.01, 0.005)
        )
        assert np.log2(coarse / fine) == pytest.approx(order, abs=0.2)
    assert difference(advance(model, state, SPAN, rtol=1e-6).state(), exact) < 3e-6


@pytest.mark.parametrize("case", CASES)
def test_stress_and_energy_density_add_up(case):
    model, state = problem(case, "deformable")
    grid, surface = model.grid, reference.Surface(model.grid, state.height)
    area = np.sqrt(surface.g)
    if isinstance(model, sapfc.SPFC):
        stress = model.material.A / 2 * surface.stress(state.density)
    else:
        pairs = zip(state.amplitudes, model.wave_vectors(START), strict=True)
        stress = model.material.A * sum(surface.stress(eta, k) for eta, k in pairs)
    np.testing.assert_allclose(model.mean_stress(state), (stress * area).mean((2, 3)), rtol=1e-10)
    total = np.sum(model.energy_density(state) * area) * grid.dx * grid.dy
    assert total == pytest.approx(model.energy(state).total, rel=1e-12)
