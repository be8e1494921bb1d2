"""What all phase-field models of a sheet have in common."""

import dataclasses
import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Reals
from .._engine.reductions import Integrals
from ..errors import InputError, warn
from ..geometry import GEOMETRIES
from ..geometry.tensors import AS_MATRIX
from ..grid import Grid
from ..lattice import WAVE_VECTORS
from ..loads.kinds import Load
from ..loads.records import describe_loads
from ..loads.vetting import as_loads
from ..material import Material
from ..state import Energy, Rates, State
from ..unit_system import Units
from .discretisation import Discretisation, all_fields, stacked
from .equations import Equations, Role
from .strain import describe_strain
from .terms import Terms

MODELS: dict[str, type["Model"]] = {}
"""Each model by the name under which it is stored."""

_UNSTORED = ("grid", "material", "threads", "comm")
_UNSOLVED = ("rates", "normal_force", "chemical_potential", "energy", "energy_density", "stress")
# At these values an option is left out of the parameters, which are then those of version 0.1.
_OMITTED: dict[str, Any] = {"poisson_ratio": 1 / 3, "viscosity": None, "units": None, "loads": ()}
_DESCRIPTIONS: dict[str, Callable[[Any], Any]] = {
    "strain": describe_strain,
    "heterostrain": describe_strain,
    "interface": lambda x: {k: v for k, v in dataclasses.asdict(x).items() if k != "units"},
    "loads": describe_loads,
    "units": lambda units: {"length": units.length, "energy": units.energy},
}


class Model:
    """A crystal on a periodic height field. Its parameters never change: see `replace`.

    A new model is a subclass that gives its `name` and its `equations`, one for each layer. It
    keeps each argument of its constructor as an attribute.
    """

    _name: ClassVar[str]
    _equations: ClassVar[Sequence[type[Equations]]]
    _options: ClassVar[list[str]]
    advection = "material"

    def __init_subclass__(cls, name: str = "", equations: Sequence[type[Equations]] = ()) -> None:
        if equations:
            cls._name, cls._equations, MODELS[name] = name, equations, cls
            cls._options = [x for x in inspect.signature(cls).parameters if x not in _UNSTORED]

    def __init__(
        self,
        grid: Grid,
        material: Material,
        *,
        height_mobility: float = 0,
        geometry: str = "monge",
        viscosity: float | None = None,
        loads: Iterable[Load] = (),
        units: Units | None = None,
        threads: int | None = None,
        comm: Any = None,
    ) -> None:
        self.grid = _checks.instance("grid", grid, Grid)
        self.material = _checks.instance("material", material, Material)
        self.height_mobility = _checks.non_negative("height_mobility", height_mobility)
        self.geometry = _checks.choice("geometry", geometry, GEOMETRIES)
        self.viscosity = None if viscosity is None else _checks.positive("viscosity", viscosity)
        self.units = units
        if units is not None:
            self.units = dataclasses.replace(
                _checks.instance("units", units, Units), material=material
            )
        self.threads = None if threads is None else _checks.integer("threads", threads, minimum=1)
        self.comm = comm
        behind = Discretisation(self, self._equations)
        size = sum(each.bytes_per_point for each in self._equations)
        behind.workspace.require(size, f"The {type(self).__name__} model")
        self.slab = behind.workspace.slab
        self.loads = as_loads(loads, behind.workspace, len(self._equations))
        _warn_of_overrides(type(self))
        self._discretisation = behind

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and hasattr(self, "_discretisation"):
            raise InputError(f"A model cannot be changed; use model.replace({name}=...).")
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self._arguments())

    def __repr__(self) -> str:
        shown = self._described() | ({"loads": list(self.loads)} if self.loads else {})
        options = "".join(f", {name}={value!r}" for name, value in shown.items())
        return f"{type(self).__name__}({self.grid}, {self.material}{options})"

    def replace(self, **changes: Any) -> Self:
        """Make a model like this one.

        Args:
            **changes: arguments of the constructor, with their new values.

        Returns:
            The new model.
        """
        arguments = self._arguments()
        for name in changes:
            _checks.choice("The argument to replace", name, arguments)
        return type(self)(**arguments | changes)

    def parameters(self) -> dict[str, Any]:
        """Describe the model.

        Returns:
            Its grid, material and options, as plain data that JSON can hold.
        """
        grid = {name: getattr(self.grid, name) for name in ("nx", "ny", "lx", "ly")}
        material = _without_defaults(dataclasses.asdict(self.material))
        return {"model": self._name, "grid": grid, "material": material, **self._described()}

    def wave_vectors(self, time: float = 0.0) -> Reals:
        """Give the lattice's reciprocal vectors.

        Args:
            time: t, for a strain that changes.

        Returns:
            k_n, shape ``(3, 2)``.
        """
        return WAVE_VECTORS.copy()

    def rates(self, state: State) -> Rates:
        """Evaluate the equations of motion.

        Args:
            state: a state of this model.

        Returns:
            The time derivative of each field, under the field's own name.
        """
        layers, arrays = self._discretisation.evaluate(
            "rate", state, lambda terms, *_: terms.rates, flat_path=True, with_mean=True
        )
        constants: Any = dict.fromkeys(layers[0].constants, 0.0)
        return Rates(**constants | stacked(all_fields(layers), arrays), time=state.time)

    def energy(self, state: State) -> Energy:
        """Integrate the free energy F.

        Args:
            state: a state of this model.

        Returns:
            F and its parts, in the model's energies.
        """
        behind = self._discretisation
        layers, integrals = behind.evaluate(
            "energy",
            state,
            lambda terms, *_: Integrals(behind.workspace, terms.energy_integrands()),
            flat_path=True,
        )
        means, count = behind.mean_densities(behind.checked(state)), 4 * len(layers)
        own, loads, between = np.split(integrals, [count, count + len(self.loads)])
        parts = own.reshape(-1, 4)
        bulk = float(parts[:, 3] @ [x.bulk_energy(m) for x, m in zip(layers, means, strict=True)])
        elastic, local, bending, area = parts.sum(axis=0).tolist()
        deformation = elastic + bending + (local - bulk) + float(loads.sum() + between.sum())
        return Energy(
            elastic=elastic,
            local=local,
            bending=bending,
            deformation=deformation,
            area=area,
            loads=tuple(self._in_order(loads).tolist()),
            interlayer=float(between.sum()),
        )

    def energy_density(self, state: State) -> Reals:
        """Evaluate the free energy at each point.

        Args:
            state: a state of this model.

        Returns:
            The energy per unit area of the surface, shape ``(ny, nx)``.
        """
        return self._on_layers("energy density", state, lambda t, h: [sum(t.layers[h].energies)])[0]

    def chemical_potential(self, state: State) -> NDArray[Any]:
        """Differentiate the energy with respect to the crystal.

        Args:
            state: a state of this model.

        Returns:
            μ_n = δF/δη_n* with the shape of the amplitudes, or μ = δF/δψ; per unit area.
        """

        def lattice(layers: list[Equations]) -> list[Any]:
            return [field for field in all_fields(layers) if field.role is Role.LATTICE]

        layers, arrays = self._discretisation.evaluate(
            "chemical potential",
            state,
            lambda terms, layers, _: {f.name: terms.potentials[f.name] for f in lattice(layers)},
        )
        return stacked(lattice(layers), arrays).popitem()[1]

    def normal_force(self, state: State) -> Reals:
        """Differentiate the energy along the normal. The sheet follows ∂t h = −M_h √g δF/δξ.

        Args:
            state: a state of this model.

        Returns:
            δF/δξ per unit area, shape ``(ny, nx)``: that of the elastic and bending energies, or
            with the variational force that of the whole deformation energy.
        """
        return self._on_layers("normal force", state, lambda t, h: [t.potentials[h]], True)[0]

    def stress(self, state: State) -> Reals:
        """Evaluate the surface stress, which is positive in tension.

        Args:
            state: a state of this model.

        Returns:
            σ^ij in energies per area, shape ``(2, 2, ny, nx)`` with x first.
        """
        return self._on_layers("stress", state, lambda t, h: t.layers[h].stress)[AS_MATRIX]

    def mean_stress(self, state: State) -> Reals:
        """Average the stress: the force per length on the edges of the box.

        Args:
            state: a state of this model.

        Returns:
            ∫ σ^ij dS over the area of the box, as 2 × 2.
        """

        def build(terms: Terms, *_: Any) -> Integrals:
            total: Any = sum(x.stress * x.surface.sqrt_g for x in terms.layers.values())
            return Integrals(self._discretisation.workspace, total)

        integrals = self._discretisation.evaluate("mean stress", state, build)[1]
        return integrals[AS_MATRIX] / (self.grid.lx * self.grid.ly)

    def load_forces(self, state: State) -> Reals:
        """Add up the force of each load on the sheet.

        Args:
            state: a state of this model.

        Returns:
            A row (F_x, F_y, F_z) for each load, in energies per length. F_x and F_y are those of
            grips and indenters; other loads have zeros there.
        """

        def build(terms: Terms, *_: Any) -> Integrals:
            parts = [part for load in terms.loads for part in (*load.sideways, -load.slope)]
            return Integrals(self._discretisation.workspace, parts)

        if not self.loads:
            return np.zeros((0, 3))
        forces = self._discretisation.evaluate("load forces", state, build, with_mean=True)[1]
        return self._in_order(forces.reshape(-1, 3))

    def _in_order(self, by_layer: Reals) -> Reals:
        """A row for each of `loads`, from those of one layer after another."""
        layers = [load.layer % len(self._equations) for load in self.loads]
        return by_layer[np.argsort(np.argsort(layers, kind="stable"))]

    def _on_layers(self, name: str, state: State, parts: Any, with_mean: bool = False) -> Reals:
        """The `parts(terms, height)` of a quantity, each with the shape of the state's height."""

        def build(terms: Terms, *_: Any) -> dict[str, Any]:
            found = (
                part
                for same in zip(*(parts(terms, h) for h in terms.layers), strict=True)
                for part in same
            )
            return {str(place): part for place, part in enumerate(found)}

        layers, arrays = self._discretisation.evaluate(name, state, build, with_mean=with_mean)
        shape = (len(layers), *self.slab.shape) if len(layers) > 1 else self.slab.shape
        return np.array(list(arrays.values())).reshape(-1, *shape)

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*_UNSTORED, *self._options)}

    def _described(self) -> dict[str, Any]:
        options = _without_defaults({name: getattr(self, name) for name in self._options})
        return {k: _DESCRIPTIONS[k](x) if k in _DESCRIPTIONS else x for k, x in options.items()}


def _warn_of_overrides(kind: type[Model]) -> None:
    if changed := [name for name in _UNSOLVED if getattr(kind, name) is not getattr(Model, name)]:
        warn(
            f"{kind.__name__} overrides {' and '.join(changed)}, which the solvers do not call, so "
            "its runs will not change. To add a force, pass loads=[sapfc.loads.Potential(V, dV)]."
        )


def _without_defaults(options: dict[str, Any]) -> dict[str, Any]:
    return {k: x for k, x in options.items() if not (k in _OMITTED and x == _OMITTED[k])}


def discretisation(model: Model) -> Discretisation:
    """The one way in for the rest of the package. An attribute would be public, and so frozen."""
    return _checks.instance("model", model, Model)._discretisation  # noqa: SLF001


def _rebuild(kind: type[Model], arguments: dict[str, Any]) -> Model:
    return kind(**arguments)
