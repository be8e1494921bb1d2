"""L-BFGS and the preconditioners, against plain statements of the same."""

import numpy as np
import pytest
from samples import TRIANGULAR

import sapfc
from sapfc._engine.vector import VectorSpace
from sapfc.loads import Clamp, Foundation, Grip, Pressure, disc
from sapfc.models import discretisation_of
from sapfc.models.system import System
from sapfc.solvers.preconditioners.sparse import Differences, SparseInverse
from sapfc.solvers.relaxation.descent import Descent
from sapfc.solvers.relaxation.lbfgs import LBFGSHistory

GRID = sapfc.Grid(nx=14, ny=11, lx=61, ly=53)
WORKSPACE = discretisation_of(sapfc.SAPFC(GRID, TRIANGULAR)).workspace
SPOT = disc(GRID, radius=14, edge=8)


@pytest.mark.parametrize("count", [1, 2])
def test_a_sparse_inverse_is_the_dense_one_on_the_free_points(count):
    random, matrices = np.random.default_rng(3), Differences(GRID)
    a, b, c = random.uniform(0.2, 3, (3, *GRID.shape))
    matrix = matrices.tension(a, 0.1, b) + matrices.bending(c) + matrices.springs(0.01 * a)
    free, forces = SPOT < 0.5, random.normal(size=(count, *GRID.shape))
    found = SparseInverse(WORKSPACE, matrix, free)(forces)
    dense = matrix.toarray()[free.ravel()][:, free.ravel()]
    np.testing.assert_allclose(found[:, free], np.linalg.solve(dense, forces[:, free].T).T, 1e-9)
    assert not found[:, ~free].any()


@pytest.mark.parametrize("is_quadratic", [True, False])
def test_the_step_meets_its_secant_equations(is_quadratic):
    """If the last gradient is a change y that it remembers, the step must be that change's −s."""
    space, random = VectorSpace(WORKSPACE, {"f": False}), np.random.default_rng(4)
    history, size = LBFGSHistory(space, 3, 5), space.stack(1).size
    stiffness, smoothing = random.uniform(0.5, 9, (2, size))

    def gradient(x):
        return stiffness * (x if is_quadratic else np.tanh(x))

    def precondition():
        history.direction[:] = history.residual / smoothing

    x, steps, changes = random.normal(size=size), [], []
    history.restart(gradient(x))
    for _ in range(5):
        slope = history.propose(precondition)
        assert slope == pytest.approx(history.direction @ gradient(x), rel=1e-12)
        steps.append(0.3 * history.direction)
        changes.append(gradient(x + steps[-1]) - gradient(x))
        x = x + steps[-1]
        history.accept(0.3, gradient(x), history.direction @ gradient(x))
    for back in (1, 2, 3) if is_quadratic else (1,):
        history.gradient[:] = changes[-back]
        history._sg[:3] = history.steps[:3] @ changes[-back]
        history.propose(precondition)
        np.testing.assert_allclose(history.direction, -steps[-back], atol=1e-9)


def sheets():
    free = {"height_mobility": 3, "force": "variational"}
    interface = sapfc.Interface(stacking=(4e-4, -1e-4), distance=6.2, stiffness=4e-3)
    springs = [Foundation(0.02 * SPOT), Grip(0.3 * SPOT)]
    volume = [Foundation(0.02), Pressure(volume=3000)]
    return {
        "plain": sapfc.SAPFC(GRID, TRIANGULAR, **free),
        "springs": sapfc.SAPFC(GRID, TRIANGULAR, loads=springs, **free),
        "volume": sapfc.SAPFC(GRID, TRIANGULAR, loads=volume, mean_density_mobility=2, **free),
        "clamp": sapfc.SAPFC(GRID, TRIANGULAR, loads=[Clamp(SPOT)], **free),
        "bilayer": sapfc.Bilayer(GRID, TRIANGULAR, interface, height_mobility=3, loads=springs),
        "elastic": sapfc.ElasticSheet(GRID, TRIANGULAR, height_mobility=3, loads=volume),
    }


@pytest.mark.parametrize(
    ("name", "stress"), [*((name, None) for name in sheets()), ("plain", [[1e-4, 0], [0, None]])]
)
def test_a_preconditioner_is_symmetric_and_positive(name, stress):
    model, random = sheets()[name], np.random.default_rng(5)
    level = 4 if name == "bilayer" else 1
    start = model.crystal(height=level + sapfc.surfaces.mode(GRID, height=1.7, waves=(1, 1)))
    descent = Descent(System(model, start, may_buckle=True, stress=stress))
    objective, pairs = descent.objective, []
    objective.thaw(0.0, 0)
    for _ in range(2):
        for view in objective.residual.views().values():
            view.view(float)[...] = random.normal(size=view.view(float).shape)
        objective.residual.numbers = 30 * random.normal(size=descent.space.numbers)
        objective.precondition()
        pairs.append((objective.residual.array.copy(), objective.direction.array.copy()))
    (a, of_a), (b, of_b) = pairs
    assert min(a @ of_a, b @ of_b) > 0
    # The compliances of a held strain are measured, and symmetric only to first order.
    margin = 1e-3 if stress else 1e-11
    assert a @ of_b == pytest.approx(b @ of_a, abs=margin * np.sqrt(a @ of_a * (b @ of_b)))
