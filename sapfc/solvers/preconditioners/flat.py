"""Flat operators that stand for the Hessian, with their constants measured on the state."""

from collections.abc import Iterable

import numpy as np

from ..._checks import Reals
from ..._engine.expression import Expression, Parameter
from ...models.equations import Moduli
from ...models.fields import Field, Role
from ...models.system import System

# A curved sheet stretches when it moves, but sliding relieves all but this share of that stiffness.
# The value is empirical, and affects only the number of iterations.
_UNRELIEVED = 0.15


class Polynomial:
    """A polynomial with `count` coefficients that may be `set` after a program is built."""

    def __init__(self, count: int) -> None:
        self._coefficients = [Parameter(1.0) for _ in range(count)]

    def __call__(self, s: Expression) -> Expression:
        total: Expression = 0
        for coefficient in reversed(self._coefficients):
            total = total * s + coefficient
        return total

    def set(self, coefficients: Iterable[float]) -> None:
        for parameter, value in zip(self._coefficients, coefficients, strict=True):
            parameter.value = value


class FlatInverse:
    """Divides each wave of a gradient by its field's polynomial of `stiffnesses`."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._stiffnesses = {k: Polynomial(n) for k, n in stiffness_terms(system).items()}

    def __call__(self, field: Field, gradient: Expression) -> Expression:
        s = field.basis.s
        stiffness = self._stiffnesses[field.name](s) * field.multiplicity
        keeps_mean = (
            self._system.keeps_mean(field) if field.role is Role.HEIGHT else field.is_conserved
        )
        inverse = s / (s * stiffness + 1e-100) if keeps_mean else 1 / stiffness
        return field.basis.filtered(inverse, gradient)

    def set(self, stiffness: dict[str, Reals]) -> None:
        for name, coefficients in stiffness.items():
            self._stiffnesses[name].set(coefficients)


def moduli(system: System, patterns: Reals) -> list[Moduli]:
    """The moduli of each layer's crystal."""
    return [each.moduli(patterns[system.fields.index(each.fields[0])]) for each in system.layers]


def stiffnesses(system: System, crystals: list[Moduli], measured: Reals) -> dict[str, Reals]:
    """For each field, a positive polynomial in s = |w + k|² that resembles its Hessian.

    Those of the heights are for their `System.modes`, and lack their `supports`.

    `measured` has the stress and the curvature of each layer.
    """
    found = {name: np.append(x.stiffness, [0, 0]) for name, x in system.linear.items()}
    longest = longest_wave(system)
    for equations, crystal, (stress, curvature, *_) in zip(
        system.layers, crystals, measured, strict=True
    ):
        for field in equations.fields:
            stiffness = found[field.name] = found[field.name][:-2]
            stiffness[0] += equations.stiffening(crystal, system.softest[field.name])
            stiffness[0] += np.mean(equations.grip) * (field.role is Role.LATTICE)
        if (name := equations.height.name) in found:
            kappa, stretching = found[name][2], 3 * crystal.shear
            stress *= equations.coarse_share
            floor = longest * (stress + longest * (kappa + stretching)) + 1e-200
            found[name] = np.array(
                [_UNRELIEVED * (stretching * curvature**2 + floor), stress, kappa]
            )
    return found | system.modes.stiffness({h.name: found[h.name] for h in system.heights})


def supports(system: System, measured: Reals) -> dict[str, float]:
    """What loads and other layers add to the first coefficient of each height's polynomial."""
    of_loads = zip(system.heights, measured[:, 2:].sum(axis=1), strict=False)
    return system.modes.supports({height.name: stiffness for height, stiffness in of_loads})


def stiffness_terms(system: System) -> dict[str, int]:
    """The number of coefficients in each polynomial of `stiffnesses`."""
    counts = {name: len(linear.stiffness) for name, linear in system.linear.items()}
    return counts | {height.name: 3 for height in system.heights}


def longest_wave(system: System) -> float:
    """The squared wave number of the longest wave that fits the box."""
    grid = system.workspace.grid
    return (2 * np.pi / max(grid.lx, grid.ly)) ** 2
