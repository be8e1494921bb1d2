"""The most unstable mode of a saddle, by Knyazev's LOBPCG with one vector.

The eigenvalue λ is that of J x = λ B x, where J is the Jacobian of the forces and B the inverse of
the preconditioner. B is never applied: each new vector is P r, and so has B P r = r.
"""

from collections.abc import Callable

import numpy as np

from ..._checks import Reals
from .descent import Descent

_MOST_PRODUCTS = 40
_CONVERGED = 0.1  # the norm of J x − λ B x, over that of λ B x


def sharpen(descent: Descent, apply: Callable[[], Reals], keep_going: Callable[[], bool]) -> None:
    """Replace the history's direction, which has negative curvature, by the lowest mode.

    The search starts from the history's residual. `apply` gives J times the direction.
    """
    space, history = descent.space, descent.history
    # The new vector, the estimate and its last change; then J and B times each.
    vectors, by_J, by_B = history.steps[:3], history.changes[:3], space.stack(3)
    space.copy(fallback := history.steps[3], history.direction)
    value = np.inf
    for count in range(_MOST_PRODUCTS):
        descent.objective.precondition()
        miss = space.product(history.residual, history.direction)
        if not (miss > 0 and keep_going()) or (value < 0 and miss < (_CONVERGED * value) ** 2):
            break
        for rows, new in ((vectors, history.direction), (by_B, history.residual), (by_J, apply())):
            space.combine(rows[0], np.array([miss**-0.5]), new[None])
        used = min(count + 1, 3)
        J, B = (
            np.array([space.products(x, rows[:used]) for x in vectors[:used]])
            for rows in (by_J, by_B)
        )
        try:
            value, weights = _lowest((J + J.T) / 2, (B + B.T) / 2)
        except np.linalg.LinAlgError:  # The three vectors are no longer independent.
            break
        weights *= np.sign(weights[min(count, 1)])
        for rows in (vectors, by_J, by_B):
            space.combine(rows[2], weights * (np.arange(used) != 1), rows)
            space.combine(rows[1], weights[1:2], rows[1:], rows[2])
        space.combine(history.residual, np.array([-value]), by_B[1:], by_J[1])
    space.copy(history.direction, vectors[1] if value < 0 else fallback)


def _lowest(J: Reals, B: Reals) -> tuple[float, Reals]:
    """The lowest λ of J x = λ B x, and its x. Importing SciPy's solver costs a small run much."""
    root = np.linalg.inv(np.linalg.cholesky(B))
    values, vectors = np.linalg.eigh(root @ J @ root.T)
    return float(values[0]), root.T @ vectors[:, 0]
