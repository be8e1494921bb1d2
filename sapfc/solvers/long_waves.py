"""The part of a preconditioner that moves long elastic waves.

The flat operators give a displacement of the lattice the stiffness of a change in its contrast, so
alone they barely move long waves, whose stiffness is 6Aφ²|w|². Here the pull of a residual on the
lattice is divided by that, and the displacement that results is added to the correction.
"""

import numpy as np

from .._checks import Reals
from .._engine.calculus import Waves, combine
from .._engine.graph import Value, call
from .._engine.planes import X, Y
from .._kernels import algebra, displacement
from ..lattice import WAVE_VECTORS
from ..models.system import System
from .preconditioner import amplitude


class LongWaves:
    """Call `add_to` while building a program, and `fit` before running it."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._waves = Waves(system.workspace, system.fields[0].waves.dtype)
        self._cubic = np.ones(4)

    def fit(self, patterns: Reals, local: float, floor: float, gain: float) -> None:
        """Respond with gain / (3φ² (floor + 2A|w|²)), until the `local` stiffness takes over."""
        A = self._system.material.A
        inertia = 3 * max(amplitude(self._system, patterns), 1e-3) ** 2
        self._cubic[:3] = np.convolve([floor, 2 * A], [1, 2 * A / local]) * (inertia / gain)
        self._cubic[3] = 0

    def add_to(
        self, changes: list[Value], residuals: list[Value], fields: list[Value]
    ) -> list[Value]:
        """`changes` with the displacement that `residuals` call for. It is a symmetric operator."""
        if self._system.fields[0].kind == "density":
            return [self._add_to_density(changes[0], residuals[0], fields[0]), *changes[1:]]
        pull = call(displacement.pull, *residuals[:3], *fields[:3], tuple(np.ravel(WAVE_VECTORS)))
        u = self._respond(pull)
        moved = (
            call(displacement.displace, changes[n], fields[n], u, tuple(k))
            for n, k in enumerate(WAVE_VECTORS)
        )
        return [*moved, *changes[3:]]

    def _add_to_density(self, change: Value, residual: Value, psi: Value) -> Value:
        # As −∇·(ψu), which keeps the mass.
        parts = []
        for axis in (X, Y):
            slope = self._waves.derivative(residual, axis)[0]
            u = self._respond(call(algebra.multiply, slope, psi, (1.0,)))
            parts.append(self._waves.derivative(call(algebra.multiply, u, psi, (1.0,)), axis)[0])
        return combine((1, -1, -1), change, *parts)

    def _respond(self, pull: Value) -> Value:
        return self._waves.apply(self._waves.resolvent(self._cubic), pull)
