"""The energy V of each load, per area of the box, and its derivatives."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._checks import Reals
from .._engine.expression import Expression, abs2, inner, positive_part, sqrt
from .kinds import Adhesion, Foundation, Grip, Indenter, Load, Potential, Pressure
from .path import at
from .regions import offsets
from .site import Site

CLOSEST = 0.5
"""Below this share of its distance, adhesion goes on as a parabola, which lets nothing through."""
_PROBE = 1e-4


class LoadTerms(NamedTuple):
    """V, ∂V/∂h and ∂²V/∂h²; ∂V/∂f* for the crystal's fields; and the force along x and y."""

    energy: Expression
    slope: Expression = 0
    stiffness: Expression = 0
    springs: Mapping[str, Expression] = {}
    sideways: tuple[Expression, Expression] = (0, 0)


Law = Callable[[Any, Mapping[str, Any]], LoadTerms]
"""From the height and the crystal's fields."""


@functools.singledispatch
def law_of(load: Load, site: Site, crystal: Any) -> Law:
    """A load's equations, on the layer whose `Equations` are `crystal`."""
    raise NotImplementedError


@law_of.register
def _pressure(load: Pressure, site: Site, crystal: Any) -> Law:
    if load.p is None:
        return lambda h, _: LoadTerms(0)
    if np.ndim(load.p):
        p = site.field(load.p * load.where)
    else:
        p = site.number(lambda time: at(load.p, time)) * site.field(load.where)
    return lambda h, _: LoadTerms(-p * h, -p)


@law_of.register
def _foundation(load: Foundation, site: Site, crystal: Any) -> Law:
    K, s = site.field(load.stiffness), site.field(load.surface)
    return lambda h, _: LoadTerms(K / 2 * (h - s) ** 2, K * (h - s), K)


@law_of.register
def _adhesion(load: Adhesion, site: Site, crystal: Any) -> Law:
    gamma, s, d = site.field(load.energy), site.field(load.surface), load.distance

    def law(h: Expression, _: object) -> LoadTerms:
        z = (h - s) / d
        below = -positive_part(CLOSEST - z)
        x = 1 / (z - below)
        x4, x6 = (x**2) ** 2, (x**2) ** 3
        V = x4 * (2 / 3 * x6 - 5 / 3)
        dV = 20 / 3 * x4 * x * (1 - x6)
        ddV = 20 / 3 * x6 * (11 * x6 - 5)
        V, dV = V + below * (dV + ddV / 2 * below), dV + ddV * below
        return LoadTerms(gamma * V, gamma / d * dV, gamma / d**2 * positive_part(ddV))

    return law


@law_of.register
def _indenter(load: Indenter, site: Site, crystal: Any) -> Law:
    R, k = load.radius, indenter_stiffness(load, crystal.material)

    def place(time: float) -> tuple[float, ...]:
        return tuple(at(load.position, time)[:2])

    x, y = site.fields(2, lambda time, _: offsets(site.slab, *place(time)), place)
    centre = site.number(lambda time: at(load.position, time)[2] + R)

    def law(h: Expression, _: object) -> LoadTerms:
        # Above its centre it goes on as a rod.
        z = positive_part(centre - h)
        r = sqrt(x**2 + y**2 + z**2 + (1e-8 * R) ** 2)
        overlap = positive_part(R - r)
        push, touches = k * overlap / r, overlap / (overlap + 1e-6 * R)
        return LoadTerms(k / 2 * overlap**2, push * z, k * touches, sideways=(push * x, push * y))

    return law


@law_of.register
def _grip(load: Grip, site: Site, crystal: Any) -> Law:
    k, phi = site.field(load.stiffness), crystal.material.amplitude_at(load.mean_density)
    fields, waves = [field for field, _ in crystal.lattice_waves()], crystal.model.wave_vectors

    def shifted(time: float) -> Any:
        return phi * np.exp(-1j * waves(time) @ at(load.displacement, time))

    if fields[0].basis.is_complex:
        held = [
            site.number(lambda t, n=n: shifted(t)[n].real)  # type: ignore[misc]
            + site.number(lambda t, n=n: shifted(t)[n].imag) * 1j  # type: ignore[misc]
            for n in range(3)
        ]
        rows = [[site.number(lambda t, n=n, i=i: waves(t)[n, i]) for n in range(3)] for i in (0, 1)]  # type: ignore[misc]

        def on_amplitudes(h: object, values: Mapping[str, Any]) -> LoadTerms:
            gaps = {f.name: values[f.name] - eta for f, eta in zip(fields, held, strict=True)}
            turns = [2 * inner(gap, eta * 1j) for gap, eta in zip(gaps.values(), held, strict=True)]
            fx, fy = (k * sum(a * b for a, b in zip(row, turns, strict=True)) for row in rows)
            springs = {name: k * gap for name, gap in gaps.items()}
            return LoadTerms(k * sum(map(abs2, gaps.values())), springs=springs, sideways=(fx, fy))

        return on_amplitudes

    def lattice(time: float, _: Reals) -> list[Reals]:
        """ψ⁰ and its gradient."""
        phases = np.tensordot(waves(time), np.array(site.slab.mesh()), 1)
        parts = 2 * shifted(time)[:, None, None] * np.exp(1j * phases)
        return [load.mean_density + parts.real.sum(0), *np.tensordot(-waves(time).T, parts.imag, 1)]

    psi, psi_x, psi_y = site.fields(3, lattice, lambda time: tuple(at(load.displacement, time)))

    def on_density(h: object, values: Mapping[str, Any]) -> LoadTerms:
        gap = values[fields[0].name] - psi
        springs, sideways = {fields[0].name: k * gap}, (k * gap * psi_x, k * gap * psi_y)
        return LoadTerms(k / 2 * gap**2, springs=springs, sideways=sideways)

    return on_density


@law_of.register
def _potential(load: Potential, site: Site, crystal: Any) -> Law:
    x, y = site.slab.mesh()

    def parts(time: float, height: Reals) -> list[Any]:
        h = np.array(height, float)
        if not h.size:
            return [0, 0, 0]
        return [load.energy(h, x, y, time), *slope_and_stiffness(load, h, x, y, time)]

    V, dV, ddV = site.fields(3, parts, None)
    return lambda h, _: LoadTerms(V, dV, ddV)


def slope_and_stiffness(load: Potential, h: Reals, x: Reals, y: Reals, time: float) -> list[Any]:
    """∂V/∂h, and the positive part of its own derivative."""
    slope = load.derivative(h, x, y, time)
    return [slope, np.maximum(load.derivative(h + _PROBE, x, y, time) - slope, 0) / _PROBE]


def indenter_stiffness(load: Indenter, material: Any) -> float:
    return load.stiffness or 20 * material.young_modulus / load.radius**2
