"""The exponential schemes on a plane, with two 2-D transforms for each field and evaluation.

There every operator is a multiplier. So the spectrum of each field is kept from step to step, and
only the pointwise terms of its rate are transformed.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import Reals
from ..._engine.expression import Expression, Value, source
from ..._engine.linearisation import weights_of
from ..._engine.program import Output, Program
from ..._engine.storage import Storage, Y
from ..._engine.vector import Vector
from ...models.fields import Field, Values
from ...state import State
from .exponential import ETD1
from .weights import decayed_phi2, phi1, phi2


class FlatETD1(ETD1):
    """ETD1 for a flat system without pins or a changing strain."""

    _vectors = 6

    def _build(self) -> list[tuple[Program, Vector]]:
        fields, workspace, y = self.system.fields, self.system.workspace, self._now.values
        self._spectra, self._next_spectra = (
            {f.name: workspace.storage(True, Y, f.basis.extent) for f in fields} for _ in "12"
        )
        spectra = [(f.basis.spectrum(y[f.name]), self._spectra[f.name]) for f in fields]
        self._transform = Program(workspace, spectra)
        self._transform()
        for name, storage in self._spectra.items():
            y[name].modes = source(storage)
        self._weights: list[Output] = []
        rates = self._rates(y)
        changes = self._weighted(phi1, rates)
        modes = self._finish({k: self._collected(y[k].modes + changes[k]) for k in y}, rates)
        self._weigh = Program(workspace, self._weights)
        kept = [(modes[name], storage) for name, storage in self._next_spectra.items()]
        return [(self._last_program(self._fields(modes), kept), self._now)]

    def _finish(self, a: Values, rates: dict[Field, Expression]) -> Values:
        """The spectra at the end of a step, from those after its first stage."""
        return a

    def _collected(self, modes: Expression) -> Expression:
        """The same sum of spectra, with all that multiplies each one tabulated."""
        total: Expression = 0
        for term, weight in weights_of(modes).items():
            if isinstance(weight, Value):
                self._weights.append(
                    (weight, self.system.workspace.storage(False, Y, weight.extent))
                )
                weight = source(self._weights[-1][1])
            total += weight * term
        return total

    def _tabulate(self, dt: float) -> None:
        super()._tabulate(dt)
        self._weigh()

    def _fields(self, modes: Values) -> dict[str, Expression]:
        return {field.name: field.basis.field(modes[field.name]) for field in self.system.fields}

    def _commit(self) -> None:
        super()._commit()
        for name, storage in self._spectra.items():
            storage.buffer.swap(self._next_spectra[name].buffer)

    def checkpoint(self) -> tuple[dict[str, NDArray[Any]], Reals]:
        fields, numbers = super().checkpoint()
        rows, to_rows, _ = self._as_rows
        to_rows()
        for index, storage in enumerate(rows):
            wide = np.zeros(self.system.workspace.slab.shape, storage.dtype)
            wide[:, : storage.length] = storage.view()
            fields[f"spectrum_{index}"] = wide
        return fields, numbers

    def restore(self, fields: dict[str, NDArray[Any]], numbers: Reals) -> None:
        super().restore(fields, numbers)
        rows, _, to_columns = self._as_rows
        for index, storage in enumerate(rows):
            storage.view()[...] = fields[f"spectrum_{index}"][:, : storage.length]
        to_columns()

    def restart(self, state: State, frames: Reals) -> None:
        super().restart(state, frames)
        self._transform()

    def _numbers(self) -> list[float]:
        return [*super()._numbers(), 0.0]  # run files have a place for one more

    def _set_numbers(self, numbers: Reals) -> None:
        super()._set_numbers(numbers[:-1])

    @cached_property
    def _as_rows(self) -> tuple[list[Storage], Program, Program]:
        """The spectra as rows, which a run file can hold, and the programs there and back."""
        workspace, columns = self.system.workspace, list(self._spectra.values())
        rows = [workspace.storage(True, extent=storage.extent) for storage in columns]
        there = Program(workspace, zip(map(source, columns), rows, strict=True))
        return rows, there, Program(workspace, zip(map(source, rows), columns, strict=True))


class FlatETDRK2(FlatETD1):
    """ETDRK2 likewise, with both stages in one program."""

    _vectors = 8
    _evaluations_per_program = 2

    def _finish(self, a: Values, rates: dict[Field, Expression]) -> Values:
        earlier = self._weighted(decayed_phi2, rates)
        later = self._weighted(phi2, self._rates(self._fields(a)))
        return {name: self._collected(a[name] - earlier[name] + later[name]) for name in a}
