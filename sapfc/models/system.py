"""A model and a starting state, as the solvers see them: a vector of fields and its equations."""

from collections.abc import Iterable

import numpy as np

from .. import _checks
from .._checks import Reals
from .._engine.calculus import Waves
from .._engine.graph import Value, source
from .._engine.vector import Vector, VectorSpace
from ..dislocation import Dislocation, as_dislocations
from ..state import State
from .crystal import Field
from .inputs import is_uniform
from .model import Model
from .pins import Pins
from .strain import StrainPath
from .surface import CurvedSurface, FlatSurface
from .terms import Terms


class System:
    """The unknowns are the crystal's fields and then, if it `moves`, the height.

    It takes the cheapest path that the start allows. A flat sheet feels no normal force, so it
    counts as fixed unless the solver `may_buckle` it.
    """

    def __init__(
        self,
        model: Model,
        state: State,
        pinned: Iterable[Dislocation] = (),
        *,
        may_buckle: bool = False,
    ) -> None:
        self._model = _checks.instance("model", model, Model)  # type: ignore[type-abstract]
        state = model._checked(state)
        self.workspace = workspace = model._workspace
        self.material, self.advection, self.start_time = model.material, model.advection, state.time
        self._crystal = model._crystal(state)
        self.fields = list(self._crystal.fields)

        flat = is_uniform(workspace, state.height)
        self.moves = model.height_mobility > 0 and (may_buckle or not flat)
        arrays = self._crystal.load(state)
        self._fixed: FlatSurface = FlatSurface()
        self._height = np.zeros(())
        if self.moves:
            bending = (0, 0, model.material.kappa, 0)
            self.fields.append(
                Field("height", Waves(workspace, float), model.height_mobility, bending)
            )
            arrays.append(state.height)
        else:
            self._height = np.array(state.height[0, 0] if flat else state.height)
            if not flat:
                height = workspace.plane(float)
                height.view()[...] = state.height
                metric = model._surface(source(height)).metric.frozen(workspace)
                self._fixed = CurvedSurface(workspace, metric)

        self.space = VectorSpace(workspace, [field.waves.dtype for field in self.fields])
        self._arrays = arrays
        cores = as_dislocations("pinned", pinned)
        self._pins = Pins(self.space, self._crystal, model.material, cores) if cores else None
        self._crystal.set_time(state.time)
        self.is_variational = self._crystal.is_variational
        self.mean_density = model._mean_density(state) if self.moves or may_buckle else 0.0
        self._crystal.set_mean_density(self.mean_density)
        self.bulk_energy = model._bulk_energy(self.mean_density) if may_buckle else 0.0

    @property
    def is_pinned(self) -> bool:
        return self._pins is not None

    @property
    def is_plain(self) -> bool:
        """Whether it is flat, with no pins and a constant strain."""
        is_curved = self.moves or isinstance(self._fixed, CurvedSurface)
        return not (is_curved or self._pins or self.is_driven)

    @property
    def pin_energy(self) -> float:
        """The energy in the pins at the last `prepare`."""
        return self._pins.energy if self._pins else 0.0

    def start(self, vector: Vector) -> None:
        """Put the starting state in `vector`. Called once."""
        vector.fill(self._arrays)
        self._arrays = []

    def require_room(self, vectors: float, what: str) -> None:
        """Refuse a solver that keeps so many vectors if they, and the sweeps, will not fit."""
        sweeps = 8 if isinstance(self._fixed, CurvedSurface) or self.moves else 3
        self.workspace.require((vectors + sweeps) * self.space.bytes_per_point, what)

    def terms(self, vector: Vector) -> Terms:
        """The equations, reading the unknowns from `vector`."""
        values = vector.values()
        surface = self._fixed
        if self.moves:
            surface = self._model._surface(values.pop(), self.fields[-1].waves)
        pins = self._pins.forces.values() if self._pins else []
        return self._model._terms(self._crystal, surface, values, pins)

    def nonlinear_potentials(self, values: list[Value]) -> list[Value]:
        """What the potentials of a plain system have beyond the fields' linear `stiffness`."""
        return self._crystal.nonlinear_potentials(values)

    def rates(self, terms: Terms) -> list[Value]:
        """The time derivative of each unknown."""
        return terms.rates(self.fields[-1].mobility if self.moves else 0, self.advection)

    def mass_weights(self, field: Field) -> tuple[Value | None, Value | None]:
        """√g and 1/√g, where the field's integral over a fixed curved surface is conserved.

        A Fourier multiplier keeps that mass only if it is applied between these two.
        """
        if field.conserved and isinstance(self._fixed, CurvedSurface) and self._fixed.area:
            return self._fixed.area, self._fixed.metric.shrink
        return None, None

    def prepare(self, vector: Vector, time: float) -> None:
        """Call this before running a program that reads `vector` through `terms`."""
        self._crystal.set_time(time)
        if self._pins:
            self._pins.update(vector)

    @property
    def is_driven(self) -> bool:
        """Whether the applied strain changes in time."""
        return self._model._loading is not None

    def load_change(self, start: float, stop: float, samples: Reals) -> float:
        """How far the applied strain strays, between two times, from its value at the first.

        A function is looked at evenly, and at those of the sorted `samples` that lie between.
        """
        strain = self._model._loading
        if strain is None:
            return 0.0
        is_path = isinstance(strain, StrainPath)
        samples = strain.times if isinstance(strain, StrainPath) else samples
        between = samples[slice(*samples.searchsorted([start, stop]))]
        times = [*np.linspace(start, stop, 2 if is_path else 8), *between]
        waves: Reals = np.array([self._model.wave_vectors(time) for time in times])
        return float(np.abs(waves - waves[0]).max())

    def state(self, vector: Vector, time: float) -> State:
        """A state with copies of the fields in `vector`."""
        arrays = vector.views()
        height = arrays.pop() if self.moves else self._height
        height = np.broadcast_to(height, self.workspace.slab.shape).copy()
        return State(**self._crystal.state_fields(arrays), height=height, time=float(time))
