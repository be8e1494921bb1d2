"""The part of a preconditioner that moves long elastic waves.

The flat operators give a displacement of the lattice the stiffness of a change in its contrast, so
alone they barely move long waves, whose stiffness is about 2 × shear modulus × |w|². Here the pull
of a residual on the lattice is divided by that, and the displacement is added to the correction.
"""

import numpy as np

from ..._engine.expression import Expression
from ..._engine.fourier import FourierBasis
from ...models.equations import Equations, Moduli
from ...models.fields import Values
from .flat import Polynomial


class LongWaves:
    """Call `add_to` while building a program, and `fit` before running it."""

    def __init__(self, equations: Equations) -> None:
        self._equations, self.stiffness = equations, Polynomial(3)

    def fit(self, crystal: Moduli, floor: float, gain: float) -> None:
        """Respond with gain / (shear × (floor + 2s)), down to the size of a core."""
        floor += float(np.mean(self._equations.loading.grip)) / self._equations.material.A
        scale, healing = crystal.shear / gain, 2 * crystal.core_area
        self.stiffness.set([scale * floor, scale * (2 + floor * healing), scale * 2 * healing])

    def add_to(self, changes: Values, residuals: Values, values: Values) -> dict[str, Expression]:
        """`changes` with the displacement that `residuals` call for. It is a symmetric operator."""
        moved = self._equations.displaced(values, residuals, self._respond)
        return {name: change + moved.get(name, 0) for name, change in changes.items()}

    def _respond(self, pull: Expression, basis: FourierBasis | None = None) -> Expression:
        basis = basis or self._equations.basis
        return basis.filtered(1 / self.stiffness(basis.s), pull)
