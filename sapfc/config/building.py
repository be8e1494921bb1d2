"""From checked settings to a model and its first state."""

import dataclasses
import operator
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks, defects, grains, presets
from .._checks import Reals
from .._engine.machine import Communicator
from ..dislocation import Dislocation
from ..elasticity import Elasticity
from ..errors import InputError, warn
from ..grains.coincidence import Coincidence
from ..grid import Grid, fast_size
from ..io._shared import together
from ..io.reduction import fields_of
from ..lattice import LATTICE_SPACING
from ..loads.loading import first_substrate
from ..material import Material, plain_spacing
from ..models import (
    SAPFC,
    SPFC,
    Bilayer,
    ElasticSheet,
    Model,
    Stack,
    StrainPath,
    discretisation_of,
    features,
)
from ..models.bilayer import twisted_box
from ..models.density_model import warn_of_poisson_ratio
from ..models.layered import coupling_of
from ..models.parameters import layer_count
from ..presets import PRESETS
from ..state import State
from .bilayers import interface_of
from .consistency import SEEDS, is_elastic
from .materials import has_units, material_of, warn_of_stale_core_energy
from .reader import Configuration
from .schema import BUILT
from .stacks import layers_of, stack_of
from .surfaces import Surroundings

if TYPE_CHECKING:
    from ..io.run_file.stored import RunFile

_ELASTIC_POINTS = 125
_MODELS: dict[str, Any] = {"spfc": SPFC, "elastic": ElasticSheet}
_SEEDERS: dict[str, Any] = {
    "dipole": defects.dipole,
    "ring": defects.ring,
    "random_dislocations": defects.random_dislocations,
}


class Builder:
    """Builds what a configuration describes. Making one allocates no field, except for atoms."""

    def __init__(self, configuration: Configuration) -> None:
        self._configuration = configuration
        self._blamed = configuration.blamed
        self.settings = configuration.settings()
        self._crystal = self.settings.get("crystal", {})
        with self._blamed("material"):
            self.material, self.units = material_of(self.settings["material"])
        preset = self.settings["material"].get("preset")
        is_atomic = self.settings["model"]["kind"] == "spfc"
        if (
            is_atomic
            and preset in PRESETS
            and "poisson_ratio" not in configuration.data["material"]
        ):
            warn_of_poisson_ratio(PRESETS[preset]["nu"])
        elif preset in PRESETS:
            table = self.settings["material"]
            own = presets.preset(preset, table.get("cores", "wide")).material
            warn_of_stale_core_energy(own, table)
        self._from_atoms: State | None = None
        self._kind = _MODELS.get(self.settings["model"]["kind"], SAPFC)
        self.bicrystal: Coincidence | None = None
        self._layers: dict[str, Any] = {}
        self._has_cores = any(name in self.settings for name in SEEDS)
        if "bilayer" in self.settings:
            self.grid, self._layers = self._bilayer(**self.settings["bilayer"])
        elif "atoms" in self.settings:
            self.grid, self._from_atoms = self._read_atoms(**self.settings["atoms"])
        elif "stack" in self.settings:
            with self._blamed("grid"):
                grid = grid_of(self.settings, self.material) if "grid" in self.settings else None
            with self._blamed("stack"):
                self.grid, self._layers = stack_of(self.settings["stack"], grid, self._has_cores)
        elif "bicrystal" in self.settings:
            mean = self._crystal.get("mean_density", 0.0)
            with self._blamed("bicrystal"):
                self.bicrystal = Coincidence(
                    self._kind, self.material, **self.settings["bicrystal"], mean_density=mean
                )
            self.grid = self.bicrystal.grid
        else:
            with self._blamed("grid"):
                self.grid = grid_of(self.settings, self.material)
        self.cores = [Dislocation(**core) for core in self.settings.get("dislocations", [])]
        for name, seeder in _SEEDERS.items():
            if name in self.settings:
                with self._blamed(name):
                    shape = dict(self.settings[name])
                    layer = shape.pop("layer", 0)
                    cores = seeder(self.grid, **shape)
                self.cores += [dataclasses.replace(core, layer=layer) for core in cores]
        self._seeds = list(self.cores)
        if self.bicrystal is not None:
            self.cores += self.bicrystal.dislocations
        self._surroundings = Surroundings(configuration, self.cores, self.units)

    def model(self, *, threads: int | None = None, comm: Any = None) -> Model:
        """The model. `threads` overrides the configuration's."""
        options = {key: value for key, value in self.settings["model"].items() if key != "kind"}
        options["units"] = self.units
        if threads is not None:
            options["threads"] = threads
        with together(Communicator(comm)):
            options |= inherited_options(self._configuration, self.settings)
            with self._blamed("loads"):
                mean, tables = (
                    self._crystal.get("mean_density", 0.0),
                    self.settings.get("loads", []),
                )
                options["loads"] = [self._surroundings.load(self.grid, mean, **x) for x in tables]
            with self._blamed("model"):
                options |= self._elastic_options(options)
        if "stack" in self.settings:
            del options["units"]
            with self._blamed("stack"):
                return Stack(self.grid, **self._layers, **options, comm=comm)
        if self._layers:
            with self._blamed("bilayer"):
                return Bilayer(self.grid, self.material, **self._layers, **options, comm=comm)
        with self._blamed("model"):
            if isinstance(options.get("strain"), dict):
                options["strain"] = StrainPath(**options["strain"])
            if self.bicrystal is not None:
                options = self.bicrystal.model_options(options)
            return self._kind(self.grid, self.material, **options, comm=comm)

    def state(self, model: Model) -> State:
        """The crystal on its surface, at time zero."""
        if (sheet := self._from_atoms) is not None:
            return discretisation_of(model).copied(sheet.fields, 0.0)
        if "file" in self._crystal:
            return self._stored_state(model)
        options = {"dislocations": self._seeds, "height": self._height(model), **self._crystal}
        if features(model).has_displacement:
            del options["dislocations"]
        if self._layers:
            options.pop("mean_density", None)
        if self.bicrystal is not None:
            options["orientation"] = self.bicrystal
        if "grains" in self.settings:
            shape = dict(self.settings["grains"])
            with self._blamed("grains"):
                options["orientation"] = getattr(grains, shape.pop("kind"))(self.grid, **shape)
        with self._blamed():
            return _crystal(model, **options)

    def pinned(self, stage: str) -> list[Dislocation] | str:
        """The dislocations that a stage holds in place."""
        pin = self.settings[stage].get("pin", False)
        if pin == "all":
            return pin
        with self._blamed(stage):
            if pin and not self.cores:
                raise InputError(
                    "pin is set, but the configuration places no dislocations; add some, or write "
                    'pin = "all" for the cores that the stage starts with.'
                )
            if (
                pin
                and self.bicrystal
                and self.settings["model"]["kind"] == "sapfc"
                and len(self.bicrystal.dislocations) % 4
            ):
                warn(
                    "Each boundary has an odd number of cores, so pins shear the grains and add "
                    "some per cent to the energy; use an even number of bicrystal.periods."
                )
            if isinstance(pin, bool):
                return self.cores if pin else []
            if max(pin, default=0) >= max(1, len(self.cores)):
                raise InputError(
                    f"pin is {pin}, but the dislocations are numbered 0 to {len(self.cores) - 1}."
                )
        return [self.cores[index] for index in sorted(set(pin))]

    def _elastic_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The coverage, as the product of its regions, and the elastic law."""
        options: dict[str, Any] = {}
        if "coverage" in given:
            regions = [self._surroundings.region(self.grid, **x) for x in given["coverage"]]
            options["coverage"] = np.prod(regions, axis=0)
        if given.get("elasticity") == "graphene":
            if self.units is None:
                raise InputError(
                    'elasticity = "graphene" needs a real material, such as preset = "graphene".'
                )
            options["elasticity"] = Elasticity.graphene(self.units)
        elif "elasticity" in given:
            options["elasticity"] = Elasticity(given["elasticity"])
        return options

    def _bilayer(
        self, interface: Any, cells: Any = (1, 1), spacing: float | None = None, **options: Any
    ) -> tuple[Grid, dict[str, Any]]:
        """The grid, and the arguments of the model that [bilayer] gives."""
        with self._blamed("bilayer"):
            options["interface"] = interface = interface_of(interface, self.material, self.units)
            if "grid" not in self.settings:
                if spacing is None and self._has_cores:
                    spacing = self.material.grid_spacing
                angle, strain = options.get("angle", 0.0), options.get("heterostrain")
                grid, fitted = twisted_box(interface, angle, cells, spacing, strain)
                return grid, options | fitted
        with self._blamed("grid"):
            return grid_of(self.settings, self.material), options

    def _read_atoms(
        self, file: str, format: str | None = None, frame: int = -1, **options: Any
    ) -> tuple[Grid, State]:
        from ..io import from_atoms, read_atoms, stack_from_atoms

        with self._blamed("atoms"):
            atoms = read_atoms(self._configuration.locate(file), format=format, frame=frame)
            if "stack" not in self.settings:
                model, state = from_atoms(atoms, self.material, **options, **self._crystal)
                return model.grid, state
            layers = layers_of(self.settings["stack"])
            stack, state = stack_from_atoms(atoms, **layers, **options)
        self._layers = layers | {"angles": stack.angles, "heterostrain": stack.heterostrain}
        return stack.grid, state

    def _stored_state(self, model: Model) -> State:
        with together(Communicator(model.comm)):
            parent, frame = _parent(self._configuration, self._crystal)
        with self._blamed("crystal"):
            if not np.allclose(
                dataclasses.astuple(parent.grid_at(frame))[:4], dataclasses.astuple(self.grid)[:4]
            ):
                raise InputError(
                    f"{parent.path} is on {parent.grid_at(frame)}, not {self.grid}; use the same "
                    "[grid]."
                )
            fields: dict[str, Any] = fields_of(parent.frame(frame, model))
            if layer_count(parent.parameters) != features(model).layers:
                raise InputError(
                    f"{parent.path} has another number of layers; give the same [bilayer] or "
                    "[stack] as that run has."
                )
            if set(parent.fields) != set(model.fields()):
                raise InputError(f"{parent.path} is a run of the other model; change model.kind.")
        self._warn_of_what_is_dropped(parent, model)
        if "surface" in self.settings:
            height = self._height(model)
            fields["height"] = _crystal(model, height=height).height if self._layers else height
        with self._blamed("crystal"):
            return discretisation_of(model).copied({k: x[()] for k, x in fields.items()}, 0.0)

    def _warn_of_what_is_dropped(self, parent: "RunFile", model: Model) -> None:
        """Mobilities only set how fast a state moves. All else sets where it comes to rest."""
        ours, settled = model.parameters(), {"model", "grid", "material", "strain", "units"}
        settled |= set(self._layers)
        dropped = [
            name if name in ("loads", *BUILT) else f"{name} = {value!r}"
            for name, value in parent.parameters.items()
            if name not in {*settled, *self.settings["model"], *self.settings}
            and not name.endswith("mobility")
            and value != ours.get(name)
        ]
        dropped += [f"the class {parent.model_class}"] * bool(parent.model_class)
        if dropped:
            warn(
                f"{parent.path} was computed with {' and '.join(dropped)}, which this run does not "
                "take over. Say in [model] what you mean, or carry on with `resume`."
            )

    def _height(self, model: Model) -> Reals:
        # Without a surface of its own, a sheet starts on its substrate.
        substrate = first_substrate(model.loads)
        unsaid = [{"kind": "substrate"}] * (substrate is not None)
        with together(Communicator(model.comm)), self._blamed("surface"):
            tables = self.settings.get("surface", unsaid)
            height = self._surroundings.height(model.slab, tables, model.loads)
        if self._layers and substrate and {"kind": "substrate"} in tables:
            # This is the mid-plane, and it is a layer that rests there.
            height -= coupling_of(model).layering.levels[substrate.layer]
        return height


def _crystal(model: Model, **options: Any) -> State:
    return operator.methodcaller("crystal", **options)(model)


def inherited_options(configuration: Configuration, settings: Mapping[str, Any]) -> dict[str, Any]:
    """What a model takes from `crystal.file`: amplitudes are relative to the strained lattice."""
    if "file" not in settings.get("crystal", {}) or "strain" in settings["model"]:
        return {}
    parent, frame = _parent(configuration, settings["crystal"])
    strain = parent.series["strain"][frame]
    return (
        {"strain": strain.tolist()}
        if strain.any() and settings["model"]["kind"] in ("sapfc", "elastic")
        else {}
    )


def _parent(configuration: Configuration, crystal: Mapping[str, Any]) -> tuple["RunFile", int]:
    from ..io.run_file.stored import RunFile

    with configuration.blamed("crystal"):
        parent = RunFile(configuration.locate(crystal["file"]))
        if parent.preparing:
            raise InputError(
                f"{parent.path} has not finished its [prepare] stage; resume it first."
            )
        return parent, parent.number(crystal.get("frame", -1))


def grid_of(settings: Mapping[str, Any], material: Material) -> Grid:
    """The grid of a [grid] table. What the table leaves out follows the model and the material."""
    table = settings["grid"]
    atomic = settings["model"]["kind"] == "spfc"
    fitting = material.grid_spacing if has_units(settings["material"]) else plain_spacing(material)
    spacing = table.get("spacing", 0.9 if atomic else fitting)
    if "size" in table:
        lx, ly = (_checks.positive("size", side) for side in table["size"])
    else:
        a = table.get("lattice_spacing", "stress-free")
        if a == "stress-free":
            mean = settings.get("crystal", {}).get("mean_density", 0.0)
            a = SPFC.stress_free_spacing(material, mean) if atomic else LATTICE_SPACING
        box = Grid.from_cells(*table["cells"], spacing=spacing, lattice_spacing=a)
        lx, ly = box.lx, box.ly
    if is_elastic(settings) and "spacing" not in table:
        spacing = max(lx, ly) / _ELASTIC_POINTS * (1 + 1e-12)
    spacing = _checks.positive("spacing", spacing)
    nx, ny = table.get("points") or (fast_size(lx / spacing), fast_size(ly / spacing))
    return Grid(nx=nx, ny=ny, lx=lx, ly=ly)
