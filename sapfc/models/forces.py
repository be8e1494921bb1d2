"""The potentials, the stress and the normal force, derived from a crystal's energy."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._engine.differentiation import Operator, Substitution, parts_of, slopes
from .._engine.expression import Expression, Value, factored
from ..geometry import Surface, Symmetric
from ..geometry.tensors import ZERO


class ReadyRates(NamedTuple):
    """What a fused kernel has at hand for a sheet on which nothing acts from outside.

    Attributes:
        relaxation: the rate of each amplitude without the advection.
        advection: its change with the height.
        total: its whole rate.
        rise: the rate of the height.
    """

    relaxation: dict[str, Expression]
    advection: dict[str, Expression]
    total: dict[str, Expression]
    rise: Expression


class CrystalTerms(NamedTuple):
    """A crystal's equations on one surface. Energies and potentials are per unit of its area.

    Attributes:
        potentials: δF/δf for each field f; δF/δη* for an amplitude.
        elastic: the terms of the energy that have derivatives of the fields.
        bending: the other terms that have the curvature.
        local: the rest.
        stress: σ^ij = (2/√g) ∂(√g e)/∂g_ij of the elastic energy e.
        force: δF/δξ of the elastic and bending energies.
    """

    potentials: dict[str, Expression]
    elastic: Expression
    local: Expression
    bending: Expression
    stress: Symmetric
    force: Expression
    ready: ReadyRates | None = None


class DerivedForces:
    """Differentiates an `energy` of the variables `fields` and `curvature`, for any surface."""

    def __init__(self, energy: Expression, fields: Mapping[str, Value], curvature: Value) -> None:
        self._fields, self._curvature = fields, curvature
        self._energy = energy = Substitution({})(energy)
        self._parts, self._slopes = self._by_kind(energy), slopes(energy)
        self._operators = [x for x in parts_of(energy) if isinstance(x.operation, Operator)]

    def on(self, surface: Surface, values: Mapping[str, Expression]) -> CrystalTerms:
        """The terms on one surface, where the fields have these `values`."""
        bindings = {x: values[name] for name, x in self._fields.items()}
        bindings[self._curvature] = surface.mean_curvature
        actual = Substitution(bindings, lambda operator, *inputs: operator.on(surface, *inputs))
        elastic, local, bending = (
            actual(self._parts.get(kind, 0)) for kind in ("elastic", "local", "bending")
        )

        # Terms of one weight are added up first, which saves their multiplications.
        groups: dict[tuple[str, Expression], Any] = {}
        for result in self._operators:
            slope, f = actual(self._slopes.get(result, 0)), actual(result.inputs[0])
            for kind, weight, term in result.operation.metric_terms(surface, slope, f):
                groups[kind, weight] = groups.get((kind, weight), 0) + term
        sums: dict[str, Any] = {"field": 0, "result": 0, "divergence": ZERO, "direct": ZERO}
        for (kind, weight), term in groups.items():
            sums[kind] += term * weight

        g, T = surface.inverse_metric, sums["divergence"] + sums["direct"]
        trace = elastic + sums["field"] + sums["result"] - g.dot(sums["divergence"])
        stress = g * trace + 2 * T.raised(g)
        factor, moment = factored(actual(self._slopes.get(self._curvature, 0)))
        force = surface.elastic_force(stress, T * 0.5) + bending * surface.area_change()
        force += factor * surface.curvature_force(moment)
        potentials = {name: actual(self._slopes.get(x, 0)) for name, x in self._fields.items()}
        return CrystalTerms(potentials, elastic, local, bending, stress, force)

    def quadratic_form(
        self, operators: Mapping[Any, Operator]
    ) -> tuple[list[float], Expression] | None:
        """If each G η_n occurs only in a term A_n |G η_n|², each A_n and the rest of the energy.

        `operators` has the G of each amplitude.
        """
        moduli, known = (
            {},
            [u for u in self._operators if operators.get(u.inputs[0]) == u.operation],
        )
        for u in known:
            factor, rest = factored(self._slopes.get(u, 0))
            if rest is not u or isinstance(factor, Value):
                return None
            moduli[u.inputs[0]] = factor.real
        if moduli.keys() != operators.keys():
            return None
        without = Substitution(dict.fromkeys(known, 0))(self._energy)
        return [moduli[eta] for eta in operators], without

    def _by_kind(self, energy: Expression) -> dict[str, Expression]:
        """The elastic, bending and local terms of a sum."""
        factor, rest = factored(energy)
        if isinstance(rest, Value) and rest.operation == "add":
            a, b = map(self._by_kind, rest.inputs)
            return {kind: factor * (a.get(kind, 0) + b.get(kind, 0)) for kind in a | b}
        parts = parts_of(energy)
        operators = {x: 0 for x in parts if isinstance(x.operation, Operator)}
        if not operators and self._curvature not in parts:
            return {"local": energy}
        # A product without its operators is a term of its own, as if it were multiplied out.
        kind, zeros = ("elastic", operators) if operators else ("bending", {self._curvature: 0})
        try:
            with np.errstate(all="raise"):
                left = Substitution(zeros)(energy)
        except ArithmeticError:
            left = 0
        return {kind: energy - left} | (self._by_kind(left) if left != 0 else {})
