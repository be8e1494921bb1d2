"""The exponential schemes on a plane, with two 2-D transforms for each field and evaluation.

There the rate is L y + m N(y), with a pointwise N and a multiplier m. So the spectrum of y is kept
from step to step, and only N is transformed::

    ETD1:    a  = exp(ΔtL) y + Δt φ₁(ΔtL) m N(y)
    ETDRK2:  y' = a + Δt φ₂(ΔtL) m [N(a) − N(y)]
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Reals
from .._engine.calculus import combine, spectrum
from .._engine.graph import Value, call, source
from .._engine.planes import Plane, Y
from .._engine.program import Program
from .._engine.vector import Vector
from .._kernels import algebra
from ..models.crystal import Field
from .exponential import ETD1, phi1, phi2

# The spectrum of a real field has redundant modes. Where L > 0 their rounding errors grow unseen by
# N, so the spectrum is taken afresh after this many e-foldings.
_MOST_GROWTH = 5.0


class FlatETD1(ETD1):
    """ETD1 for a flat system without pins or a changing strain."""

    _vectors = 5

    def _build(self) -> list[tuple[Program, Vector]]:
        system, workspace = self._system, self._system.workspace
        self._spectra, self._next_spectra = (
            [workspace.plane(complex, Y, field.waves.extent) for field in system.fields]
            for _ in "12"
        )
        points = workspace.grid.nx * workspace.grid.ny
        fresh = [combine((1 / points,), spectrum(value)) for value in self._now.values()]
        self._refresh = Program(workspace, zip(fresh, self._spectra, strict=True))
        self._refresh()
        self._growth = 0.0

        forcing = self._forcing(self._now.values())
        decayed = [
            self._multiplier(field, lambda z, s, dt: np.exp(z))(source(plane), 1.0)
            for field, plane in zip(system.fields, self._spectra, strict=True)
        ]
        modes = self._finish(self._add(decayed, phi1, forcing), forcing)
        kept = list(zip(modes, self._next_spectra, strict=True))
        return [(self._last_program(self._points(modes), kept), self._now)]

    def _finish(self, modes: list[Value], forcing: list[Value]) -> list[Value]:
        """The spectra at the end of a step, from those after its first stage."""
        return modes

    def _forcing(self, values: list[Value]) -> list[Value]:
        """The spectrum of N for each field."""
        return [spectrum(value) for value in self._system.nonlinear_potentials(values)]

    def _points(self, modes: list[Value]) -> list[Value]:
        fields = self._system.fields
        return [field.waves.points(x) for field, x in zip(fields, modes, strict=True)]

    def _add(
        self, modes: list[Value], phi: Callable[[Reals], Reals], forcing: list[Value]
    ) -> list[Value]:
        """modes + Δt φ(ΔtL) m × forcing, with the forcing normalised as the modes are."""
        grid = self._system.workspace.grid

        def weights(field: Field) -> Value:
            scale, power = -field.mobility / (grid.nx * grid.ny), int(field.conserved)
            return self._table(field, lambda z, s, dt: scale * dt * phi(z) * s**power)

        parts = zip(self._system.fields, forcing, modes, strict=True)
        return [call(algebra.multiply_add, x, weights(field), y) for field, x, y in parts]

    def _commit(self, dt: float) -> None:
        super()._commit(dt)
        for now, later in zip(self._spectra, self._next_spectra, strict=True):
            now.buffer.swap(later.buffer)
        field = self._system.fields[0]
        if field.conserved:
            self._growth += 2 * dt * field.mobility * max(-self._system.material.B, 0)
        if self._growth > _MOST_GROWTH:
            self._refresh()
            self._growth = 0.0

    def checkpoint(self) -> tuple[dict[str, NDArray[Any]], Reals]:
        fields, numbers = super().checkpoint()
        rows, to_rows, _ = self._as_rows
        to_rows()
        for index, plane in enumerate(rows):
            fields[f"spectrum_{index}"] = wide = np.zeros(
                self._system.workspace.slab.shape, complex
            )
            wide[:, : plane.length] = plane.view()
        return fields, numbers

    def restore(self, fields: dict[str, NDArray[Any]], numbers: Reals) -> None:
        super().restore(fields, numbers)
        rows, _, to_columns = self._as_rows
        for index, plane in enumerate(rows):
            plane.view()[...] = fields[f"spectrum_{index}"][:, : plane.length]
        to_columns()

    def _numbers(self) -> list[float]:
        return [*super()._numbers(), self._growth]

    def _set_numbers(self, numbers: Reals) -> None:
        super()._set_numbers(numbers[:-1])
        self._growth = float(numbers[-1])

    @cached_property
    def _as_rows(self) -> tuple[list[Plane], Program, Program]:
        """The spectra as rows, which a run file can hold, and the programs there and back."""
        workspace = self._system.workspace
        rows = [workspace.plane(complex, extent=plane.extent) for plane in self._spectra]
        there = Program(workspace, zip(map(source, self._spectra), rows, strict=True))
        return rows, there, Program(workspace, zip(map(source, rows), self._spectra, strict=True))


class FlatETDRK2(FlatETD1):
    """ETDRK2 likewise, with both stages in one program."""

    _vectors = 6
    _evaluations_per_program = 2

    def _finish(self, modes: list[Value], forcing: list[Value]) -> list[Value]:
        # The first forcing is taken off at once, so that only one plane waits for the second.
        waiting = self._add(modes, lambda z: -phi2(z), forcing)
        return self._add(waiting, phi2, self._forcing(self._points(modes)))
