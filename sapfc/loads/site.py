"""The sheet as a load's energy sees it, and the forces that follow from that energy."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._checks import Reals
from .._engine.differentiation import Substitution, slopes, variable
from .._engine.expression import Expression, Parameter, Value, is_complex, positive_part, source
from .._engine.fourier import FourierBasis
from .._engine.storage import X, Y
from ..errors import InputError
from ..geometry import Tangent
from ..material import Material
from .path import Path


class LoadTerms(NamedTuple):
    """V, δV/δh and ∂²V/∂h²; ∂V/∂f* for the crystal's fields; and the force along x and y."""

    energy: Expression
    slope: Expression = 0
    stiffness: Expression = 0
    springs: Mapping[str, Expression] = {}
    sideways: tuple[Expression, ...] = (0, 0)


Law = Callable[[Substitution], LoadTerms]
"""It gives the terms of an energy, for the fields that stand in place of its variables."""


class Site:
    """Has the variables of an energy, and makes expressions of its arguments.

    Attributes:
        fields: the crystal's, by name.
        slope: ∇h.
        shift: a move of the load along x and y. It is zero, and its slope is the sideways force.
        rise: likewise a move of the sheet along z.
        coverage: the factor on every energy, which is small where there is no sheet.
        firmness: a factor on the stiffness of contacts. A descent may begin with less than 1.
        origin: the z from which the heights in programs count. Set it before making expressions.
    """

    def __init__(
        self,
        basis: FourierBasis,
        material: Material,
        fields: Mapping[str, Any],
        variables: Mapping[str, Value],
        wave_vectors: Callable[[float], Reals],
    ) -> None:
        self.workspace, self.slab, self._basis = basis.workspace, basis.workspace.slab, basis
        self.material, self.fields, self.wave_vectors = material, fields, wave_vectors
        self._variables, self.origin = variables, 0.0
        self.coverage: Expression = 1
        self.firmness = Parameter(1.0)
        self._height, self.rise, *others = (variable(self.workspace.extent) for _ in range(6))
        self.slope, self.shift = Tangent(*others[:2]), Tangent(*others[2:])
        self._refreshers: list[Callable[[float, Reals], None]] = []

    @property
    def height(self) -> Expression:
        """h."""
        return self._height + self.rise + self.origin

    def above(self, surface: Any) -> Expression:
        """h less a map or a number. It keeps its digits where both lie far from z = 0."""
        return self._height + self.rise - self.value(surface - self.origin)

    def value(self, given: Any) -> Any:
        """A number, a map or a `Path` as an expression; a vector gives one for each part."""
        if isinstance(given, Path):
            if given.values.ndim == 1:
                return self.number(given)
            return [self.value(Path(given.times, part)) for part in given.values.T]
        return self.stored(self.rows(given)) if np.ndim(given) == 2 else given

    def rows(self, given: Any) -> Any:
        """This rank's part of a map, or a number."""
        return given[self.slab.rows.start : self.slab.rows.stop] if np.ndim(given) else given

    def stored(self, rows: Any) -> Value:
        """A field that never changes."""
        storage = self.workspace.storage(np.iscomplexobj(rows))
        storage.view()[...] = rows
        return source(storage)

    def number(self, function: Callable[[float], float]) -> Parameter:
        """A function of time."""
        parameter = Parameter()
        self._refreshers.append(lambda time, _: setattr(parameter, "value", float(function(time))))
        return parameter

    def tabulated(
        self,
        count: int,
        function: Callable[[float, Reals], Any],
        key: Callable[[float], Any] | None,
    ) -> list[Expression]:
        """Functions of the time and the height, computed anew unless their `key` is as before."""
        storages = [self.workspace.storage(False) for _ in range(count)]
        latest: object = None

        def refresh(time: float, height: Reals) -> None:
            nonlocal latest
            now = key(time) if key else object()
            if now != latest:
                for storage, values in zip(storages, function(time, height), strict=True):
                    storage.view()[...] = values
                latest = now

        self._refreshers.append(refresh)
        return [source(storage) for storage in storages]

    def update(self, time: float, height: Reals) -> None:
        for refresh in self._refreshers:
            refresh(time, height)

    def bindings(
        self, height: Expression, slope: Tangent, values: Mapping[str, Any]
    ) -> dict[Any, Any]:
        """What each variable stands for."""
        found: dict[Any, Any] = {x: values[name] for name, x in self._variables.items()}
        found |= dict(zip(self.slope, slope, strict=True)) | dict.fromkeys(self.shift, 0)
        return found | {self._height: height, self.rise: 0}

    def law(self, energy: Any, estimate: Callable[..., Expression] | None) -> Law:
        """Differentiate the energy of a load. `estimate` gives its ∂²V/∂h², if it is not exact."""
        if not isinstance(energy, Value | float | int) or is_complex(energy):
            raise InputError(
                "energy_density must return one real field; use abs(z) ** 2 or z.real."
            )
        total, found = with_slopes(self.coverage * energy)
        if estimate:
            return self.law_of(total, found, self.coverage * estimate(self, energy))
        curvature = slopes(found.get(self.rise, 0)).get(self.rise, 0)
        return self.law_of(total, found, positive_part(curvature))

    def law_of(
        self, energy: Expression, found: Mapping[Any, Expression], curvature: Expression = 0
    ) -> Law:
        """That of an energy whose slopes have been found."""

        def terms(actual: Substitution) -> LoadTerms:
            tilts = (actual(found.get(x, 0)) for x in self.slope)
            return LoadTerms(
                actual(energy),
                actual(found.get(self.rise, 0)) - sum(map(self._basis.derivative, tilts, (X, Y))),
                actual(curvature),
                {name: actual(found[x]) for name, x in self._variables.items() if x in found},
                tuple(actual(found.get(x, 0)) for x in self.shift),
            )

        return terms


def with_slopes(energy: Expression) -> tuple[Expression, dict[Any, Expression]]:
    """An energy in which equal parts have become one, and its slope with respect to each part."""
    energy = Substitution({})(energy)
    return energy, slopes(energy)
