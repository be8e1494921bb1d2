"""Compiled expressions against the same arithmetic in NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sapfc
from sapfc._engine import expression as ex
from sapfc._engine.differentiation import Substitution, slopes, variable
from sapfc._engine.evaluator import Evaluator
from sapfc._engine.fourier import FourierBasis
from sapfc._engine.linearisation import symbol
from sapfc._engine.machine import Communicator
from sapfc._engine.program import Program
from sapfc._engine.reductions import Extremes, Integrals, Magnitudes
from sapfc._engine.storage import X, Y
from sapfc._engine.vector import VectorSpace
from sapfc._engine.workspace import Workspace

PRECISIONS = {np.float64: 1e-12, np.float32: 3e-5}
KINDS = {"a": False, "b": False, "z": True, "w": True}


def workspace_of(nx, ny, real=np.float64):
    grid = sapfc.Grid(nx=nx, ny=ny, lx=1.3 * nx, ly=1.7 * ny)
    return Workspace(grid, Communicator(), 1).with_precision(real)


def noise(shape):
    parts = np.random.default_rng(shape).uniform(-1, 1, (6, *shape))
    return {
        "a": parts[0],
        "b": parts[1],
        "z": parts[2] + 1j * parts[3],
        "w": parts[4] + 1j * parts[5],
    }


def apply(name, x, y, with_numpy):
    conj, real, sqrt = (np.conj, np.real, np.sqrt) if with_numpy else (ex.conj, ex.real, ex.sqrt)
    inner = (lambda v, w: np.real(np.conj(v) * w)) if with_numpy else ex.inner
    return {
        "+": lambda: x + y,
        "-": lambda: x - y,
        "*": lambda: x * y,
        "/": lambda: x / (1.5 + inner(y, y)),
        "/ complex": lambda: x / (y + (3 + 1j) * (1 + inner(y, y))),
        "root": lambda: -sqrt(0.5 + inner(x, x)),
        "square": lambda: x**2 - 0.25,
        "conj": lambda: -conj(x),
        "real": lambda: real(x),
        "inner": lambda: inner(x, y),
    }[name]()


OPERATIONS = ["+", "+", "-", "*", "*", "/", "/ complex", "root", "square", "conj", "real", "inner"]
PLACES = st.integers(0, 99)


@settings(deadline=None, derandomize=True, database=None, max_examples=150)
@given(
    st.lists(st.tuples(st.sampled_from(OPERATIONS), PLACES, PLACES), min_size=1, max_size=25),
    st.sampled_from([2, 3, 8, 17, 37, 64, 125]),
    st.sampled_from(list(PRECISIONS)),
    st.integers(1, 6),
)
def test_any_arithmetic(steps, nx, real, outputs):
    arrays, parameter = noise((3, nx)), ex.Parameter(9.9)

    def results(fields, number, with_numpy):
        pool = [*fields.values(), number, 0.7, -1, 0, 1j, 0.3 - 0.4j]
        for name, first, second in steps:
            pool.append(apply(name, pool[first % len(pool)], pool[second % len(pool)], with_numpy))
        return {str(place): x for place, x in enumerate(pool[-outputs:] + pool[:1])}

    compiled = Evaluator(workspace_of(nx, 3, real), KINDS, lambda x: results(x, parameter, False))
    for parameter.value in (0.6, -0.8):
        found, expected = compiled(arrays), results(arrays, parameter.value, True)
        size = max(1, *(np.abs(x).max() for x in expected.values()))
        for name, array in expected.items():
            assert np.abs(found[name] - array).max() < PRECISIONS[real] * size


@pytest.mark.parametrize("real", PRECISIONS)
@pytest.mark.parametrize("shape", [(2, 2), (5, 7), (33, 18), (20, 67)])
def test_reductions(shape, real):
    workspace, arrays = workspace_of(*shape[::-1], real), noise(shape)
    arrays["a"] -= 3
    a, z = arrays["a"], arrays["z"]
    expected = {
        Integrals: [a.sum() * 1.3 * 1.7],
        Magnitudes: [[np.sqrt(np.mean(np.abs(x) ** 2)), np.abs(x).max()] for x in (a, z)],
        Extremes: [[x.max(), -x.min()] for x in (a, z.view(float))],
    }
    for kind, numbers in expected.items():
        names = "az"[: len(numbers)]
        found = Evaluator(workspace, KINDS, lambda x, k=kind, n=names: k(workspace, map(x.get, n)))
        np.testing.assert_allclose(found(arrays), numbers, rtol=PRECISIONS[real])


@pytest.mark.parametrize("real", PRECISIONS)
@pytest.mark.parametrize("shape", [(3, 5), (17, 9), (35, 49)])
def test_derivatives_and_filters(shape, real):
    workspace, arrays, k = workspace_of(*shape[::-1], real), noise(shape), (0.3, -0.8)
    plain, shifted = FourierBasis(workspace), FourierBasis(workspace, True)
    shifted.shift(k)

    def build(x):
        return {
            "xy": plain.derivative(x["b"] * plain.derivative(x["a"], X), Y),
            "yy": shifted.second_derivative(x["z"], Y),
            "filter": shifted.filtered(
                1 / (2 + shifted.s), x["z"] + 3 * shifted.filtered(shifted.s, x["w"])
            ),
            "mean": plain.mean(x["a"]),
        }

    def times(symbol, f):
        return np.fft.ifft2(symbol * np.fft.fft2(f))

    wx, wy = (
        2 * np.pi * np.fft.fftfreq(n, d) for n, d in zip(shape[::-1], (1.3, 1.7), strict=True)
    )
    s = (wx + k[0]) ** 2 + (wy[:, None] + k[1]) ** 2
    expected = {
        "xy": times(1j * wy[:, None], arrays["b"] * times(1j * wx, arrays["a"])),
        "yy": times(-((wy[:, None] + k[1]) ** 2), arrays["z"]),
        "filter": times(1 / (2 + s), arrays["z"] + 3 * times(s, arrays["w"])),
        "mean": arrays["a"].mean(),
    }
    for name, found in Evaluator(workspace, KINDS, build)(arrays).items():
        assert np.abs(found - expected[name]).max() < PRECISIONS[real]


def test_a_vector_s_padding_stays_zero():
    workspace = workspace_of(13, 5)
    space = VectorSpace(workspace, KINDS)
    x, y = space.vector(), space.vector()
    x.fill(noise((5, 13)))
    Program(workspace, y.outputs({name: 1 / (value + 3) for name, value in x.values.items()}))()
    assert y.array.sum() == pytest.approx(
        sum(v.real.sum() + v.imag.sum() for v in y.views().values())
    )


def test_the_linear_part_is_derived():
    workspace = workspace_of(4, 4)
    basis, x = FourierBasis(workspace), VectorSpace(workspace, KINDS).vector().values
    a, b = x["a"], x["b"]
    twice = basis.filtered(1 - basis.s, basis.filtered(1 - basis.s, a))
    potential = 3 * twice + a * (0.2 + b + a**2) / ex.sqrt(4 + a * b) + 5 * b
    np.testing.assert_allclose(symbol(potential, a, basis), [3.1, -6, 3])


def test_the_metric_is_computed_again_and_not_stored():
    workspace = workspace_of(8, 8)
    basis, x = FourierBasis(workspace), VectorSpace(workspace, KINDS).vector().values
    hx = basis.derivative(x["a"], X)
    parts = [ex.sqrt(1 + hx**2), 1 / (1 + hx**2), hx**3]
    result = sum(basis.derivative(part * basis.derivative(x["b"], Y), X) * part for part in parts)
    program = Program(workspace, [(result, workspace.storage(False))])
    # Rows to columns: b and hx at most. Back: D_y b, or the three products.
    assert sum(len(loop.transposed) for loop in program.passes) <= 5
    assert all(
        sum(step.nodes[0].is_pointwise for step in loop.steps) <= 2 for loop in program.passes
    )


FUNCTIONS = {
    "exp": lambda a, z: np.exp(a * 1.7) + 2**a,
    "complex exp": lambda a, z: (np.exp(9 * z.imag * 1j + a) * z).imag,
    "log": lambda a, z: np.log(a + 1.2) * np.tanh(a) + np.arctan(z.real),
    "trigonometric": lambda a, z: np.sin(3 * a) * np.cos(z.imag) + np.cosh(a) - np.sinh(a / 2),
    "powers": lambda a, z: (a + 1.1) ** 1.5 + (a + 2) ** -0.7 + a**9 + (a + 3) ** a + abs(z) ** 3,
    "corners": lambda a, z: np.maximum(a, 0.2) ** 1.5 * abs(a) - np.minimum(a, z.real),
    "quotients": lambda a, z: (z * np.conj(z * z) / (a + 2) + z / (z + 3j)).real,
}


@pytest.mark.parametrize("real", PRECISIONS)
@pytest.mark.parametrize("name", FUNCTIONS)
def test_numpys_functions_and_their_derivatives(name, real):
    function, workspace, arrays = FUNCTIONS[name], workspace_of(37, 5, real), noise((5, 37))

    def build(values):
        a, z = variable(workspace.extent), variable(workspace.extent, True)
        actual, total = Substitution({a: values["a"], z: values["z"]}), function(a, z)
        return {
            "f": actual(total),
            "a": actual(slopes(total)[a]),
            "z": actual(slopes(total).get(z, 0)),
        }

    def difference(da, dz):
        a, z = arrays["a"], arrays["z"]
        return (function(a + da, z + dz) - function(a - da, z - dz)) / 2e-6

    found, tolerance = Evaluator(workspace, KINDS, build)(arrays), max(1e-7, 3 * PRECISIONS[real])
    assert found["f"] == pytest.approx(function(arrays["a"], arrays["z"]), abs=9 * PRECISIONS[real])
    assert found["a"] == pytest.approx(difference(1e-6, 0), abs=tolerance)
    assert found["z"] == pytest.approx(
        (difference(0, 1e-6) + 1j * difference(0, 1e-6j)) / 2, abs=tolerance
    )
