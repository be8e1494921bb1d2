"""Smooth, generic states with slopes near 0.5, on which no term vanishes by symmetry."""

import numpy as np

import sapfc
from sapfc.solvers import make_stepper

TRIANGULAR = sapfc.Material.triangular()
A = TRIANGULAR.lattice_spacing


def box(nx=96, ny=96):
    return sapfc.Grid(nx=nx, ny=ny, lx=60, ly=50)


def angles(grid):
    x, y = grid.mesh()
    return 2 * np.pi * x / grid.lx, 2 * np.pi * y / grid.ly


def height(grid):
    X, Y = angles(grid)
    return 3 * np.sin(X) * np.cos(Y) + np.cos(2 * X + Y + 0.5)


def amplitudes(grid):
    X, Y = angles(grid)
    n = np.arange(1, 4)[:, None, None]
    return (0.15 + 0.02 * np.cos(X + n * Y)) * np.exp(0.3j * np.sin(n * X - Y + 1))


def mean_density(grid):
    X, Y = angles(grid)
    return 0.01 * np.cos(X - Y)


def density(grid):
    X, Y = angles(grid)
    return 0.3 * np.cos(8 * X + 4 * Y) + 0.2 * np.sin(8 * Y) + 0.05


KINDS = ("sapfc", "dapfc", "spfc")


def sheet(kind, grid=None, *, flat=False, **options):
    """A model of the given kind and its sample state."""
    grid = grid or box()
    h = None if flat else height(grid)
    if kind == "spfc":
        model = sapfc.SPFC(grid, TRIANGULAR, **options)
        return model, model.state(density=density(grid), height=h)
    varies = kind == "dapfc"
    model = sapfc.SAPFC(grid, TRIANGULAR, mean_density_mobility=float(varies), **options)
    mean = mean_density(grid) if varies else 0.0
    return model, model.state(amplitudes=amplitudes(grid), height=h, mean_density=mean)


def fields(state):
    """The arrays of a state, by name."""
    return {k: v for k, v in state.fields.items() if isinstance(v, np.ndarray)}


def difference(one, other):
    """The largest difference between two states' fields."""
    return max(np.abs(v - getattr(other, k)).max() for k, v in fields(one).items())


def noisy(kind, grid, seed, **options):
    """A model and a state of white noise, in which the shortest waves count as much as any."""
    random = np.random.default_rng(seed)
    model, state = sheet(kind, grid, **options)
    arrays = {}
    for name, array in fields(state).items():
        parts = random.normal(scale=0.5 if name == "height" else 0.1, size=(2, *array.shape))
        arrays[name] = parts[0] + 1j * parts[1] if name == "amplitudes" else parts[0]
    return model, model.state(**arrays)


def advance(model, state, span, **options):
    """A stepper that has run for `span`."""
    stepper = make_stepper(model, state, **options)
    while stepper.time < state.time + span:
        stepper.step(state.time + span)
    return stepper


def compressed_strip(strain=-0.025, cells=40, kappa=20, *, points=32, **options):
    """A honeycomb strip, uniform along x, under strain along y."""
    length = cells * 4 * np.pi
    grid = sapfc.Grid(nx=2, ny=points, lx=2 * length / points, ly=length)
    applied = strain if callable(strain) else [[0, 0], [0, strain]]
    options = {"height_mobility": 1} | options
    return sapfc.SAPFC(grid, sapfc.Material.honeycomb(kappa=kappa), strain=applied, **options)
