"""Flat operators that stand for the Hessian, with their constants measured on the state."""

import numpy as np

from .._checks import Reals
from .._engine.reductions import Reductions
from .._engine.vector import Vector
from ..models.system import System
from ..models.terms import Terms


def spans(system: System, vector: Vector) -> tuple[Reals, Reals]:
    """For each field, the size of its pattern and the size of its values.

    A pattern is the range of the height, half that of a density, and the amplitudes' largest part.
    The mean density is a part of the density, and so is measured against the amplitudes.
    """
    views = [view.view(float) for view in vector.views()]
    highs, negated_lows = system.workspace.communicator.max([[v.max(), -v.min()] for v in views]).T
    values, patterns = np.maximum(highs, negated_lows), highs + negated_lows
    crystal = len(views) - system.moves
    if system.fields[0].kind == "amplitude":
        patterns[:crystal] = max(values[:3].max(), patterns[3:crystal].max(initial=0))
        values[:crystal] = values[:crystal].max()
    else:
        patterns[0] /= 2
    return patterns, values


def amplitude(system: System, patterns: Reals) -> float:
    """The crystal's φ. A density runs from −3φ to 6φ."""
    return float(patterns[0] / (1 if system.fields[0].kind == "amplitude" else 4.5))


def add_gauges(system: System, terms: Terms, reductions: Reductions) -> None:
    """Have a program measure the stress and the curvature of a moving surface."""
    if system.moves:
        for component in (*terms.stress, *terms.hessian):
            reductions.add_magnitude(component)


def read_gauges(system: System, reductions: Reductions) -> Reals:
    """The stress and the curvature: geometric means of their typical and their largest sizes."""
    if not system.moves:
        return np.zeros(2)
    rms, peak = np.sqrt((reductions.magnitudes().reshape(2, 3, 2) ** 2).sum(axis=1)).T
    return np.sqrt(rms * peak)


def stiffnesses(system: System, patterns: Reals, gauges: Reals) -> Reals:
    """For each field, a positive cubic in s = |w + k|² that resembles its Hessian."""
    m, grid = system.material, system.workspace.grid
    phi, (stress, curvature) = amplitude(system, patterns), gauges
    polynomial = m._local_stiffness(phi)
    cubics = np.array([field.stiffness for field in system.fields], float)
    for cubic, field in zip(cubics, system.fields, strict=True):
        if field.kind != "height":
            cubic[0] = m.A + polynomial
        else:
            # A curved sheet stretches when it moves, but sliding relieves most of that.
            stretching = 9 * m.A * phi**2
            longest = (2 * np.pi / max(grid.lx, grid.ly)) ** 2
            floor = longest * (stress + longest * (m.kappa + stretching)) + 1e-200
            cubic[:2] = 0.15 * (stretching * curvature**2 + floor), stress
    return cubics
