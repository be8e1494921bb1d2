"""The part of a preconditioner that moves long elastic waves.

The flat operators give a displacement of the lattice the stiffness of a change in its contrast, so
alone they barely move long waves, whose stiffness is about 2 × shear modulus × |w|². Here the pull
of a residual on the lattice is divided by that, and the displacement is added to the correction.
"""

from collections.abc import Sequence

import numpy as np

from ..._engine.expression import Expression
from ..._engine.fourier import FourierBasis
from ...models.equations import Equations, Moduli, Values
from .flat import Polynomial

# Walls are soft against a slip, so on the whole the layers hold with this share of a domain's hold.
_HELD = 0.5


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


class StackedLongWaves:
    """`LongWaves` for all layers at once. Two move together more easily than over each other."""

    def __init__(self, layers: Sequence[Equations]) -> None:
        self._layers, self._each = layers, [LongWaves(each) for each in layers]
        self._hold = _HELD * layers[-1].slip_stiffness

    def fit(self, crystals: Sequence[Moduli], floor: float) -> None:
        for waves, crystal in zip(self._each, crystals, strict=True):
            waves.fit(crystal, floor, gain=1.0)

    def add_to(self, changes: Values, residuals: Values, values: Values) -> dict[str, Expression]:
        """As `LongWaves.add_to`, and as symmetric."""
        changes = dict(changes)
        if not self._hold:
            for waves in self._each:
                changes = waves.add_to(changes, residuals, values)
            return changes
        pulls: list[Expression] = []
        bases: list[FourierBasis] = []

        def note(pull: Expression, basis: FourierBasis) -> Expression:
            pulls.append(pull)
            bases.append(basis)
            return pull

        for each in self._layers:
            each.displaced(values, residuals, note)
        basis, k = bases[0], self._hold
        moved: dict[str, Expression] = {}
        f, g = map(basis.spectrum, pulls)
        a, b = (waves.stiffness(basis.s) for waves in self._each)
        # The inverse of [[a + k, −k], [−k, b + k]].
        for each, own in zip(self._layers, (b * f, a * g), strict=True):
            u = basis.field((own + k * (f + g)) * (1 / (a * b + k * (a + b))))
            moved |= each.displaced(values, residuals, lambda *_, u=u: u)
        return {name: change + moved.get(name, 0) for name, change in changes.items()}
