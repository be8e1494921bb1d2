"""What all phase-field models of a sheet have in common."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Reals
from .._engine.calculus import Waves, uniform
from .._engine.evaluator import Evaluator
from .._engine.graph import Value
from .._engine.machine import Communicator
from .._engine.reductions import Reductions
from .._engine.workspace import Workspace
from ..errors import InputError
from ..grid import Grid
from ..material import Material
from ..state import Energy, Rates, State
from .crystal import Crystal
from .inputs import is_uniform, local_field, require_finite
from .surface import GEOMETRIES, FlatSurface, HeightSurface
from .terms import Terms

_Build = Callable[[Terms, list[Value], Reductions], Sequence[Value]]


class Model(ABC):
    """A crystal on a periodic height field. Its parameters never change: see `replace`."""

    _name: ClassVar[str]
    _options: ClassVar[tuple[str, ...]]
    _bytes_per_point: ClassVar[int]
    advection = "material"

    def __init__(
        self,
        grid: Grid,
        material: Material,
        height_mobility: float,
        geometry: str,
        threads: int | None,
        comm: Any,
    ) -> None:
        self.grid = _checks.instance("grid", grid, Grid)
        self.material = _checks.instance("material", material, Material)
        self.height_mobility = _checks.non_negative("height_mobility", height_mobility)
        self.geometry = _checks.choice("geometry", geometry, GEOMETRIES)
        self.threads = None if threads is None else _checks.integer("threads", threads, minimum=1)
        self.comm = comm
        self._communicator = Communicator(comm)
        self._workspace = Workspace(grid, self._communicator, self.threads)
        self._workspace.require(self._bytes_per_point, f"The {type(self).__name__} model")
        self.slab = self._workspace.slab
        self._queries: dict[tuple[Any, ...], tuple[Crystal, Evaluator]] = {}

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and hasattr(self, "_queries"):
            raise InputError(f"A model cannot be changed; use model.replace({name}=...).")
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self._arguments())

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self._described().items())
        return f"{type(self).__name__}({self.grid}, {self.material}{options})"

    def replace(self, **changes: Any) -> Self:
        """A model like this one, with some of its constructor's arguments changed."""
        arguments = self._arguments()
        for name in changes:
            _checks.choice("The argument to replace", name, arguments)
        return type(self)(**arguments | changes)

    def parameters(self) -> dict[str, Any]:
        """The model as plain data that JSON can hold."""
        grid = {name: getattr(self.grid, name) for name in ("nx", "ny", "lx", "ly")}
        material = dataclasses.asdict(self.material)
        return {"model": self._name, "grid": grid, "material": material, **self._described()}

    def rates(self, state: State) -> Rates:
        """The time derivatives of a state's fields."""

        def build(terms: Terms, *_: Any) -> list[Value]:
            moves = isinstance(terms.surface, HeightSurface)
            return terms.rates(self.height_mobility if moves else 0, self.advection)

        crystal, arrays, _ = self._evaluate("rate", state, build, flat_path=True)
        count = len(crystal.fields)
        fields = crystal.state_fields(arrays[:count])
        if isinstance(fields.get("mean_density"), float):
            fields["mean_density"] = 0.0
        height = arrays[count].copy() if len(arrays) > count else np.zeros(self.slab.shape)
        return Rates(**fields, height=height, time=state.time)

    def energy(self, state: State) -> Energy:
        """The free energy of a state, in parts."""

        def build(terms: Terms, _: list[Value], reductions: Reductions) -> list[Value]:
            terms.integrate_energy(reductions)
            return []

        integrals = self._evaluate("energy", state, build, flat_path=True)[2]
        elastic, local, bending = [*integrals[:, 0].tolist(), 0.0][:3]
        area = float(integrals[0, 1])
        bulk = self._bulk_energy(self._mean_density(self._checked(state))) * area
        deformation = elastic + bending + (local - bulk)
        return Energy(
            elastic=elastic, local=local, bending=bending, deformation=deformation, area=area
        )

    def energy_density(self, state: State) -> Reals:
        """The free energy per unit area of the surface."""
        _, parts, _ = self._evaluate(
            "energy density", state, lambda t, *_: [t.elastic, t.local, t.bending]
        )
        return np.sum(parts, axis=0)

    def chemical_potential(self, state: State) -> NDArray[Any]:
        """μ_n = δF/δη_n* with the shape of the amplitudes, or μ = δF/δψ; per unit area."""
        crystal, arrays, _ = self._evaluate("chemical potential", state, lambda t, *_: t.potentials)
        return next(iter(crystal.state_fields(arrays).values()))

    def normal_force(self, state: State) -> Reals:
        """The derivative of the elastic and bending energies along the normal, per unit area.

        With the variational force, it is that of the whole deformation energy.
        The sheet moves against it: ∂t h = −M_h √g × force.
        """
        return self._evaluate("normal force", state, lambda t, *_: [t.force])[1][0].copy()

    def stress(self, state: State) -> Reals:
        """The surface stress σ^ij, shape ``(2, 2, ny, nx)`` with x first. Tension is positive."""
        xx, xy, yy = self._evaluate("stress", state, lambda t, *_: t.stress)[1]
        return np.array([[xx, xy], [xy, yy]])

    def mean_stress(self, state: State) -> Reals:
        """∫ σ^ij dS over the area of the box: the force per length on its edges, as 2 × 2."""

        def build(terms: Terms, _: list[Value], reductions: Reductions) -> list[Value]:
            for component in terms.stress:
                reductions.add_integral(component, terms.area)
            return []

        xx, xy, yy = self._evaluate("mean stress", state, build)[2][:, 0]
        return np.array([[xx, xy], [xy, yy]]) / (self.grid.lx * self.grid.ly)

    @abstractmethod
    def wave_vectors(self, time: float = 0.0) -> Reals:
        """The carriers k_n of the lattice at a time, shape ``(3, 2)``."""

    @abstractmethod
    def _checked(self, state: State) -> State:
        """A state's arrays as this model needs them, without copies where they already are."""

    @abstractmethod
    def _crystal(self, state: State) -> Crystal:
        """New equations for the fields of a checked state."""

    @abstractmethod
    def _bulk_energy(self, mean_density: float) -> float:
        """The energy density of the perfect crystal."""

    @property
    def _loading(self) -> Callable[[float], Any] | None:
        """The applied strain, if it changes with time."""
        return None

    @property
    def _bytes_exchanged(self) -> int:
        return self._workspace.bytes_exchanged

    def _arguments(self) -> dict[str, Any]:
        names = ("grid", "material", *self._options, "threads", "comm")
        return {name: getattr(self, name) for name in names}

    def _described(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._options}

    def _field(self, name: str, value: Any, **options: Any) -> NDArray[Any]:
        return local_field(self._workspace, name, value, **options)

    def _copied(self, state: State) -> State:
        checked = self._checked(state)
        copies: dict[str, Any] = {
            name: np.array(value, order="C")
            for name, value in vars(checked).items()
            if isinstance(value, np.ndarray)
        }
        return dataclasses.replace(checked, **copies)

    def _mean_density(self, state: State) -> float:
        """The mass per unit area of the surface."""
        if isinstance(state.mean_density, float):
            return state.mean_density

        def build(terms: Terms, values: list[Value], reductions: Reductions) -> list[Value]:
            reductions.add_integral(values[-1], terms.area)
            return []

        mass, area = self._evaluate("mass", state, build, flat_path=True)[2][0]
        return float(mass / area)

    def _surface(self, height: Value, waves: Waves | None = None) -> HeightSurface:
        workspace = self._workspace
        return GEOMETRIES[self.geometry](workspace, waves or Waves(workspace, float), height)

    def _terms(
        self,
        crystal: Crystal,
        surface: FlatSurface,
        values: Sequence[Value],
        pins: Sequence[Value] = (),
    ) -> Terms:
        constants = uniform(self._workspace, 0.0), uniform(self._workspace, 1.0)
        return Terms(crystal, surface, values, pins, kappa=self.material.kappa, constants=constants)

    def _evaluate(
        self,
        name: str,
        state: State,
        build: _Build,
        *,
        flat_path: bool = False,
        read: Callable[[Reductions], Reals] = Reductions.integrals,
    ) -> tuple[Crystal, list[NDArray[Any]], Reals]:
        """The fields and integrals that `build` asks for. Its program is kept under `name`."""
        state, workspace = self._checked(state), self._workspace
        flat = flat_path and is_uniform(workspace, state.height)
        key = (name, flat, isinstance(state.mean_density, np.ndarray))
        with workspace.lock:
            if key not in self._queries:
                new = self._crystal(state)

                def on_surface(values: list[Value], reductions: Reductions) -> Sequence[Value]:
                    surface = FlatSurface() if flat else self._surface(values[-1])
                    return build(self._terms(new, surface, values[:-1]), values[:-1], reductions)

                dtypes = [*(field.waves.dtype for field in new.fields), float]
                self._queries[key] = new, Evaluator(workspace, dtypes, on_surface)
            crystal, evaluator = self._queries[key]
            crystal.set_time(state.time)
            if crystal.is_variational and name in ("rate", "normal force"):
                crystal.set_mean_density(self._mean_density(state))
            arrays = evaluator([*crystal.load(state), state.height])
            integrals = read(evaluator.reductions)
        require_finite(workspace, name, integrals, *arrays)
        return crystal, arrays, integrals


def _rebuild(kind: type[Model], arguments: dict[str, Any]) -> Model:
    return kind(**arguments)
