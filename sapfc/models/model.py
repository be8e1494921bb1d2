"""What all phase-field models of a sheet have in common."""

import dataclasses
import inspect
import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Reals
from .._engine.machine import Communicator
from .._engine.reductions import Integrals
from .._engine.workspace import Workspace
from ..elasticity import describe_elasticity
from ..errors import InputError, warn
from ..geometry import GEOMETRIES
from ..geometry.operators import SurfaceOperators
from ..geometry.tensors import AS_MATRIX
from ..grid import Grid
from ..lattice import TRIANGULAR, Lattice, strained
from ..loads.checks import as_loads
from ..loads.load import Load
from ..loads.records import describe_loads, plain_value
from ..material import Material
from ..presets import warn_of_other_cores
from ..state import Energy, Rates, State, state_of
from ..unit_system import Units
from .coupling import Coupling
from .discretisation import Discretisation, all_fields
from .equations import Equations
from .fields import Displacement, Kind, Role, stacked
from .interface import describe_interface
from .strain import Strain, describe_strain, strain_matrix
from .terms import Terms

MODELS: dict[str, type["Model"]] = {}
"""Each model by the name under which it is stored."""

_UNSTORED = ("grid", "material", "threads", "comm")
_UNSOLVED = ("rates", "normal_force", "chemical_potential", "energy", "energy_density", "stress")
# At these values an option is left out of the parameters, which are then those of version 0.1.
_OMITTED: dict[str, Any] = {
    "poisson_ratio": 1 / 3,
    "core_energy": 0,
    "viscosity": None,
    "units": None,
    "loads": (),
}
_DESCRIPTIONS: dict[str, Callable[[Any], Any]] = {
    "strain": describe_strain,
    "heterostrain": describe_strain,
    "interface": describe_interface,
    "interfaces": lambda interfaces: list(map(describe_interface, interfaces)),
    "layers": lambda layers: list(map(dataclasses.asdict, layers)),
    "angles": list,
    "loads": describe_loads,
    "coverage": plain_value,
    "elasticity": describe_elasticity,
    "units": lambda units: {"length": units.length, "energy": units.energy},
}


class Features(NamedTuple):
    """What a model has. The rest of the package asks for these, and never for its class.

    Attributes:
        takes_strain: whether a strain is an option of the model, and not the size of its box.
        follows_material: whether the material's φ and moduli are those of its crystal.
    """

    layers: int
    has_amplitudes: bool
    has_displacement: bool
    takes_strain: bool
    follows_material: bool


class Model:
    """A crystal on a periodic height field. Its parameters never change: see `replace`.

    A subclass declares its `fields` and states its `free_energy`; all forces are derived from
    that. It keeps each argument of its constructor as an attribute. In a user's subclass with an
    energy of its own, each annotated attribute is such an argument.

    Attributes:
        lattice: that of the crystal.
    """

    _name: ClassVar[str]
    _options: ClassVar[list[str]]
    _layers, _follows_material = 1, True
    lattice: Lattice = TRIANGULAR
    advection = "material"

    def __init_subclass__(cls, name: str = "", is_base: bool = False) -> None:
        if is_base:
            return
        if name:
            cls._name, MODELS[name] = name, cls
            signature = inspect.signature(Model if name == "own" else cls)
            cls._options = [x for x in signature.parameters if x not in _UNSTORED]
        elif cls.free_energy is not MODELS[cls._name].free_energy or cls._name == "own":
            own = [x for x in inspect.get_annotations(cls) if x[0] != "_" and x != "lattice"]
            if taken := [
                x for x in own if x in inspect.signature(Model).parameters or hasattr(Model, x)
            ]:
                raise InputError(f"Every model has {taken[0]!r} already; choose another name.")
            if "__init__" in vars(cls):
                raise InputError(
                    f"{cls.__name__} has an energy of its own, so its parameters must be stored. "
                    "Remove its __init__, and declare each as an attribute, such as `w: float = 2`."
                )
            cls._options = [*dict.fromkeys([*cls._options, *own])]
            cls.__init__ = _taking(own, cls.__init__)  # type: ignore[method-assign]

    def __init__(
        self,
        grid: Grid,
        material: Material,
        *,
        height_mobility: float = 0,
        strain: Strain = None,
        force: str = "paper",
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
        self.strain = strain if strain is None or callable(strain) else strain_matrix(strain)
        self.force = _checks.choice("force", force, ("paper", "variational"))
        self.geometry = _checks.choice("geometry", geometry, GEOMETRIES)
        self.viscosity = None if viscosity is None else _checks.positive("viscosity", viscosity)
        self.units = units
        if units is not None:
            warn_of_other_cores(_checks.instance("units", units, Units), material)
            self.units = dataclasses.replace(units, material=material)
        self.threads = None if threads is None else _checks.integer("threads", threads, minimum=1)
        self.comm = comm
        workspace = Workspace(grid, Communicator(comm), self.threads)
        self.slab = workspace.slab
        has_phi = self._follows_material or features(self).has_displacement
        self.loads = as_loads(loads, workspace, self._layers, has_phi)
        _warn_of_overrides(type(self), self._layers)
        kind, base = type(self), MODELS[self._name]
        has_old_f0 = (
            kind.free_energy is not base.free_energy
            and kind.reference_energy is base.reference_energy
            and not features(self).has_displacement
        )
        if has_old_f0 and force == "variational" and height_mobility:
            warn(
                f"{kind.__name__} has an energy of its own but no reference_energy. If that of its "
                "perfect crystal is lower, the variational force buckles the sheet; define it."
            )
        self._discretisation = Discretisation(self, workspace, self._coupling())

    def fields(self) -> Mapping[str, Kind]:
        """Declare the fields of the crystal.

        Returns:
            The kind and the mobility of each field, by the name that states give it.
        """
        raise InputError(f"{type(self).__name__} must define the method fields().")

    def free_energy(self, surface: SurfaceOperators, *args: Any, **fields: Any) -> Any:
        """State the energy, from which the potentials, the stress and the normal force follow.

        Args:
            surface: has the operators `G`, `laplacian` and `gradient_squared`, and the
                `mean_curvature`.
            *args: never given; they let a subclass name its fields as arguments.
            **fields: each field by its name, for use in arithmetic and NumPy's functions.

        Returns:
            The energy per area of the surface, without the bending energy κH²/2.
        """
        raise InputError(f"{type(self).__name__} must define the method free_energy().")

    def reference_energy(self, mean_density: float) -> float:
        """Give the energy from which the deformation energy counts.

        Args:
            mean_density: the mean of the sum of the conserved densities.

        Returns:
            f₀ of the perfect crystal, in energies per area.
        """
        return self.material.bulk_energy_at(mean_density)

    def _coupling(self) -> Coupling | None:
        return None

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and hasattr(self, "_discretisation"):
            raise InputError(f"A model cannot be changed; use model.replace({name}=...).")
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self._arguments())

    def __repr__(self) -> str:
        shown = self._described() | ({"loads": list(self.loads)} if self.loads else {})
        shown |= {name: getattr(self, name) for name in shown.keys() & {"elasticity"}}
        shown |= {"coverage": "a map"} if isinstance(shown.get("coverage"), dict) else {}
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

    def strain_at(self, time: float) -> Reals:
        """Give the applied strain.

        Args:
            time: t, in the model's times.

        Returns:
            The displacement gradient E, as 2 × 2 fractions.
        """
        if callable(self.strain):
            return strain_matrix(self.strain(time)).copy()
        return np.zeros((2, 2)) if self.strain is None else self.strain.copy()

    def wave_vectors(self, time: float = 0.0) -> Reals:
        """Give the strained lattice's reciprocal vectors.

        Args:
            time: t, for a strain that changes.

        Returns:
            k_n − Eᵀk_n, one to a row.
        """
        return strained(self.lattice.wave_vectors, self.strain_at(time))

    def rates(self, state: State) -> Rates:
        """Evaluate the equations of motion.

        Args:
            state: a state of this model.

        Returns:
            The time derivative of each field, under the field's own name.
        """
        layers, arrays = self._discretisation.evaluate(
            "rate", state, lambda terms, *_: terms.rates, flat_path=True, means_of=state
        )
        constants = dict.fromkeys(layers[0].constants, 0.0)
        return state_of(constants | stacked(all_fields(layers), arrays), state.time, Rates)

    def energy(self, state: State) -> Energy:
        """Integrate the free energy F.

        Args:
            state: a state of this model.

        Returns:
            F and its parts, in the model's energies.
        """
        discretisation = self._discretisation
        layers, integrals = discretisation.evaluate(
            "energy",
            state,
            lambda terms, *_: Integrals(discretisation.workspace, terms.energy_integrands()),
            flat_path=True,
        )
        means, count = discretisation.mean_densities(discretisation.checked(state)), 4 * len(layers)
        own, loads, between = np.split(integrals, [count, count + len(self.loads)])
        parts = own.reshape(-1, 4)
        bulk = float(
            parts[:, 3] @ [x.model.reference_energy(m) for x, m in zip(layers, means, strict=True)]
        )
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

        def total(terms: Terms, height: str) -> list[Any]:
            crystal = terms.crystals[height]
            return [crystal.elastic + crystal.local + crystal.bending]

        return self._on_layers("energy density", state, total)[0]

    def chemical_potential(self, state: State) -> NDArray[Any]:
        """Differentiate the energy with respect to the crystal.

        Args:
            state: a state of this model.

        Returns:
            μ_n = δF/δη_n* with the shape of the amplitudes, or μ = δF/δψ; per unit area. Several
            densities are stacked along a first axis.
        """

        def lattice(layers: list[Equations]) -> list[Any]:
            return [field for field in all_fields(layers) if field.role is Role.LATTICE]

        layers, arrays = self._discretisation.evaluate(
            "chemical potential",
            state,
            lambda terms, layers, _: {f.name: terms.potentials[f.name] for f in lattice(layers)},
        )
        found = list(stacked(lattice(layers), arrays).values())
        return found[0] if len(found) == 1 else np.array(found)

    def normal_force(self, state: State) -> Reals:
        """Differentiate the energy along the normal. The sheet follows ∂t h = −M_h √g δF/δξ.

        Args:
            state: a state of this model.

        Returns:
            δF/δξ per unit area, shape ``(ny, nx)``: that of the elastic and bending energies, or
            with the variational force that of the whole deformation energy.
        """
        return self._on_layers("normal force", state, lambda t, h: [t.potentials[h]], state)[0]

    def stress(self, state: State) -> Reals:
        """Evaluate the surface stress, which is positive in tension.

        Args:
            state: a state of this model.

        Returns:
            σ^ij in energies per area, shape ``(2, 2, ny, nx)`` with x first.
        """
        return self._on_layers("stress", state, lambda t, h: t.crystals[h].stress)[AS_MATRIX]

    def mean_stress(self, state: State) -> Reals:
        """Average the stress: the force per length on the edges of the box.

        Args:
            state: a state of this model.

        Returns:
            ∫ σ^ij dS over the area of the box, as 2 × 2.
        """

        def build(terms: Terms, *_: Any) -> Integrals:
            return Integrals(self._discretisation.workspace, terms.total_stress())

        integrals = self._discretisation.evaluate("mean stress", state, build)[1]
        return integrals[AS_MATRIX] / (self.grid.lx * self.grid.ly)

    def load_forces(self, state: State) -> Reals:
        """Add up the force of each load on the sheet.

        Args:
            state: a state of this model.

        Returns:
            A row (F_x, F_y, F_z) for each load, in energies per length. F_x and F_y are those of
            grips, clamps and indenters; other loads have zeros there.
        """

        def build(terms: Terms, *_: Any) -> Integrals:
            parts = [part for load in terms.loads for part in (*load.sideways, -load.slope)]
            return Integrals(self._discretisation.workspace, parts)

        if not self.loads:
            return np.zeros((0, 3))
        forces = self._discretisation.evaluate("load forces", state, build, means_of=state)[1]
        return self._in_order(forces.reshape(-1, 3))

    def _in_order(self, by_layer: Reals) -> Reals:
        """A row for each of `loads`, from those of one layer after another."""
        layers = [load.layer % self._layers for load in self.loads]
        return by_layer[np.argsort(np.argsort(layers, kind="stable"))]

    def _on_layers(
        self, name: str, state: State, parts: Any, means_of: State | None = None
    ) -> Reals:
        """The `parts(terms, height)` of a quantity, each with the shape of the state's height."""

        def build(terms: Terms, *_: Any) -> dict[str, Any]:
            found = (
                part
                for same in zip(*(parts(terms, h) for h in terms.crystals), strict=True)
                for part in same
            )
            return {str(place): part for place, part in enumerate(found)}

        layers, arrays = self._discretisation.evaluate(name, state, build, means_of=means_of)
        shape = (len(layers), *self.slab.shape) if len(layers) > 1 else self.slab.shape
        return np.array(list(arrays.values())).reshape(-1, *shape)

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*_UNSTORED, *self._options)}

    def _described(self) -> dict[str, Any]:
        options = _without_defaults({name: getattr(self, name) for name in self._options})
        # A user's own parameter may have the name of an option of another model.
        known = inspect.signature(MODELS[self._name] if self._name != "own" else Model).parameters
        return {
            k: _DESCRIPTIONS[k](x) if k in _DESCRIPTIONS and k in known else x
            for k, x in options.items()
        }


def _taking(names: list[str], constructor: Callable[..., None]) -> Callable[..., None]:
    """A constructor that takes a user's own parameters too, as they come back from a run file."""

    def __init__(self: Model, *arguments: Any, **options: Any) -> None:
        for name in options:
            _checks.choice("An option", name, [*self._options, *_UNSTORED])
        for name in (x for x in names if x not in vars(self)):
            if name not in options and not hasattr(self, name):
                raise InputError(f"{type(self).__name__} needs the argument {name}.")
            value = options.pop(name, getattr(self, name, None))
            try:
                text = json.dumps(value, allow_nan=False, default=lambda x: x.tolist())
            except (AttributeError, ValueError):
                raise InputError(f"{name} cannot be stored; give numbers, text or lists.") from None
            setattr(self, name, json.loads(text))
        constructor(self, *arguments, **options)

    return __init__


def _warn_of_overrides(kind: type[Model], layers: int) -> None:
    unsolved = (*_UNSOLVED, "free_energy") if layers > 1 else _UNSOLVED
    if changed := [name for name in unsolved if getattr(kind, name) is not getattr(Model, name)]:
        warn(
            f"{kind.__name__} overrides {' and '.join(changed)}, which the solvers do not call, so "
            "its runs will not change. Add a load, such as sapfc.loads.Potential(V, dV), or "
            "override the free_energy of a single sheet."
        )


def _without_defaults(options: dict[str, Any]) -> dict[str, Any]:
    return {k: x for k, x in options.items() if not (k in _OMITTED and x == _OMITTED[k])}


def discretisation_of(model: Model) -> Discretisation:
    """This is a function, because an attribute of the model would be a public promise."""
    return _checks.instance("model", model, Model)._discretisation  # noqa: SLF001


def features(model: Model) -> Features:
    """What the model has."""
    layers = _checks.instance("model", model, Model)._layers  # noqa: SLF001
    follows_material = model._follows_material  # noqa: SLF001
    has_amplitudes = "amplitudes" in model.fields()
    has_displacement = any(isinstance(kind, Displacement) for kind in model.fields().values())
    takes_strain = (has_amplitudes or has_displacement) and layers == 1
    return Features(layers, has_amplitudes, has_displacement, takes_strain, follows_material)


def coverage_of(model: Model) -> Any:
    """The map of where there is a sheet, or 1 if it fills the box."""
    return vars(model).get("coverage", 1.0) if features(model).has_displacement else 1.0


def given_loads(model: Model) -> Iterable[Load]:
    """Its loads before they were fitted to its grid."""
    return model._arguments()["loads"]  # noqa: SLF001


def _rebuild(kind: type[Model], arguments: dict[str, Any]) -> Model:
    return kind(**arguments)
