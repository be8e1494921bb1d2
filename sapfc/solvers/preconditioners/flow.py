"""The part of a preconditioner that knows how stiff a flow makes the lattice's displacements.

A flow relaxes them at about modulus/viscosity, which may be thousands of times what the flat
operators expect. So the part of a residual that is a displacement is found point by point, exactly
even in a core, and gets that stiffness. The flat operators see only the rest.
"""

from ..._engine.expression import Expression, Parameter, inner
from ...geometry import Surface, Symmetric, Tangent, overlap
from ...geometry.tensors import ZERO
from ...models.equations import Equations, Moduli
from ...models.fields import Values
from .flat import Polynomial

_MELT = 1e-4  # of a crystal's Gram matrix, added to it so that a melt has an inverse too


class Flow:
    """Call `split` while building a program, and `fit` before running it."""

    def __init__(self, equations: Equations) -> None:
        self._equations, self._decay = equations, Polynomial(3)
        self._flow, self._reach, self._floor = Parameter(), Parameter(), Parameter()

    def fit(self, crystal: Moduli, tau: float) -> None:
        A, mobility = self._equations.material.A, self._equations.fields[0].mobility
        flow = 2 * crystal.shear / (self._equations.model.viscosity or 1)
        self._decay.set([1, 2 * tau * mobility * A, tau * mobility * A])
        self._flow.value, self._floor.value = tau * flow, _MELT * crystal.shear / (2 * A)
        # In shorter waves, diffusion is the faster and the flat operators are right.
        self._reach.value = min(2 * mobility * A / flow, crystal.core_area)

    def split(
        self, surface: Surface, values: Values, residuals: Values
    ) -> tuple[dict[str, Expression], dict[str, Expression]]:
        """The `residuals` without their displacement, and the changes that answer that."""
        equations, basis = self._equations, self._equations.basis
        s, gram, along = basis.s, ZERO, Tangent(0, 0)
        for field in equations.carriers:
            gradient = surface.gradient(values[field.name], field.basis)
            gram += overlap(gradient, gradient)
            along += Tangent(*(inner(residuals[field.name], D) for D in gradient))
        coarse = equations.coarse_filter(s)
        xx, xy, yy, *pull = (
            x if coarse == 1 else basis.filtered(coarse, x) for x in (*gram, *along)
        )
        inverse = Symmetric(yy + self._floor, -xy, xx + self._floor)
        u = inverse @ Tangent(*pull) * (-1 / inverse.determinant())

        share = coarse / (1 + self._reach * s)
        response = share / (self._decay(s) + self._flow * coarse * (1 + s / 2))
        taken, changes = (
            equations.flowed(surface, values, Tangent(*(basis.filtered(symbol, x) for x in u)))
            for symbol in (share, response)
        )
        return {name: r - taken.get(name, 0) for name, r in residuals.items()}, changes
