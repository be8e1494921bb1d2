"""What the run loop needs of a time-stepping scheme."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..._checks import Reals
from ..._engine.vector import Vector
from ...errors import InputError
from ...models import Model
from ...models.system import System
from ...state import State
from ..result import Status


class Stepper(ABC):
    """Advances a system in time. After a `BlowUpError` it still holds the last good state.

    Attributes:
        ending: why it can go no further, once that is so.
        failure_site: where the sheet has failed, if that is why.
        snaps: the times at which the sheet has snapped through.
        is_interrupted: asked during a long step, which is dropped if the answer is yes.
    """

    interpolates: ClassVar[bool] = False
    """Whether `state` can give any time within the last step."""
    has_fixed_steps: ClassVar[bool] = False
    follows_minima: ClassVar[bool] = False
    """Whether each of its states is a stable steady state."""
    is_noisy = False
    longest_step = math.inf

    def __init__(self, system: System) -> None:
        self.system = system
        self.time = system.start_time
        self.steps = 0
        self.evaluations = 0
        self.ending: tuple[Status, str] | None = None
        self.failure_site: tuple[float, float] | None = None
        self.snaps: tuple[float, ...] = ()
        self.is_interrupted: Callable[[], object] = lambda: False
        self.frames: Reals = np.zeros(0)
        """The times of the run's frames, at which a load is looked at even within a step."""

    def settle(self) -> None:  # noqa: B027
        """Turn the starting state into the first frame. It is not called when a run resumes."""

    @abstractmethod
    def step(self, limit: float) -> None:
        """Take one step towards the time `limit`. The last one lands on it exactly."""

    def state(self, time: float | None = None) -> State:
        """The state now, or at a time within the last step."""
        return self.system.state(*self._fields_at(self.time if time is None else time))

    def model(self, time: float | None = None) -> Model:
        """The model of that state."""
        if not self.system.held:
            return self.system.model
        return self.system.model_of(*self._fields_at(self.time if time is None else time))

    def pin_energy(self) -> float:
        """The energy in the pins now."""
        self.system.prepare(self.current(), self.time)
        return self.system.pins.energy if self.system.pins else 0.0

    def checkpoint(self) -> tuple[dict[str, NDArray[Any]], Reals]:
        """All that `restore` needs: views of fields, valid until the next step, and numbers."""
        fields = {
            f"{name}_{index}": view
            for name, vector in self._memory().items()
            for index, view in enumerate(vector.views().values())
        }
        held = self.system.held.numbers if self.system.held else ()
        numbers = [self.time, self.steps, self.evaluations, *self._numbers(), *held]
        return fields, np.array(numbers, float)

    def restore(self, fields: dict[str, NDArray[Any]], numbers: Reals) -> None:
        """Carry on from a checkpoint of a stepper that was made with the same arguments."""
        views, expected = self.checkpoint()
        if set(fields) != set(views) or len(numbers) != len(expected):
            raise InputError("The checkpoint belongs to another model or method; start a new run.")
        for name, view in views.items():
            view[...] = fields[name]
        self.time, self.steps, self.evaluations = (
            float(numbers[0]),
            int(numbers[1]),
            int(numbers[2]),
        )
        own, held = np.split(np.array(numbers[3:], float), [len(self._numbers())])
        self._set_numbers(own)
        if self.system.held:
            self.system.held.numbers[:] = held

    def restart(self, state: State, frames: Reals) -> None:
        """Carry a new stepper on from a later frame. `frames` are the times up to that one."""
        self.system.fill(self.current(), state)
        self.time = state.time

    def _fields_at(self, time: float) -> tuple[Vector, float]:
        """The fields that are nearest to a time within the last step, and their own time."""
        return self.current(), self.time

    @abstractmethod
    def _memory(self) -> dict[str, Vector]:
        """The vectors that pass from one step to the next."""

    @abstractmethod
    def _numbers(self) -> list[float]:
        """The numbers that do."""

    @abstractmethod
    def _set_numbers(self, numbers: Reals) -> None:
        """The inverse of `_numbers`."""

    @abstractmethod
    def current(self) -> Vector:
        """The fields now."""
