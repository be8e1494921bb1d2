"""From checked settings to a model and its first state."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _checks, defects, grains, surfaces
from .._checks import Reals
from .._engine.machine import Communicator
from ..dislocation import Dislocation
from ..errors import InputError
from ..grains.coincidence import Coincidence
from ..grid import Grid, fast_size
from ..io._shared import together
from ..lattice import LATTICE_SPACING
from ..material import Material
from ..models import SAPFC, SPFC, StrainPath
from ..state import State
from . import schema
from .files import array_rows
from .reader import Configuration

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
            self.material = _material(self.settings["material"])
        self._from_atoms: State | None = None
        self._kind = SPFC if self.settings["model"]["kind"] == "spfc" else SAPFC
        self._bicrystal: Coincidence | None = None
        if "bicrystal" in self.settings:
            mean = self._crystal.get("mean_density", 0.0)
            with self._blamed("bicrystal"):
                self._bicrystal = Coincidence(
                    self._kind, self.material, **self.settings["bicrystal"], mean_density=mean
                )
            self.grid = self._bicrystal.grid
        elif "atoms" in self.settings:
            self.grid, self._from_atoms = self._read_atoms(**self.settings["atoms"])
        else:
            with self._blamed("grid"):
                self.grid = self._grid(self.settings["grid"])
        self.cores = [Dislocation(**core) for core in self.settings.get("dislocations", [])]
        for name, seeder in _SEEDERS.items():
            if name in self.settings:
                with self._blamed(name):
                    self.cores += seeder(self.grid, **self.settings[name])
        self._seeds = list(self.cores)
        if self._bicrystal is not None:
            self.cores += self._bicrystal.dislocations

    def model(self, *, threads: int | None = None, comm: Any = None) -> SAPFC | SPFC:
        """The model. `threads` overrides the configuration's."""
        options = {key: value for key, value in self.settings["model"].items() if key != "kind"}
        if threads is not None:
            options["threads"] = threads
        with self._blamed("model"):
            if isinstance(options.get("strain"), dict):
                options["strain"] = StrainPath(**options["strain"])
            if self._bicrystal is not None:
                options = self._bicrystal.model_options(options)
            return self._kind(self.grid, self.material, **options, comm=comm)

    def state(self, model: SAPFC | SPFC) -> State:
        """The crystal on its surface, at time zero."""
        if isinstance(model, SPFC) and (sheet := self._from_atoms) is not None:
            assert sheet.density is not None
            return model.state(density=sheet.density, height=sheet.height)
        if "file" in self._crystal:
            return self._stored_state(model)
        options = {"dislocations": self._seeds, "height": self._height(model), **self._crystal}
        if self._bicrystal is not None:
            options["orientation"] = self._bicrystal
        if "grains" in self.settings:
            shape = dict(self.settings["grains"])
            with self._blamed("grains"):
                options["orientation"] = getattr(grains, shape.pop("kind"))(self.grid, **shape)
        with self._blamed():
            return model.crystal(**options)

    def pinned(self, stage: str) -> list[Dislocation]:
        """The dislocations that a stage holds in place."""
        pin = self.settings[stage].get("pin", False)
        with self._blamed(stage):
            if pin and not self.cores:
                raise InputError("pin is set, but there are no dislocations; add some.")
            if isinstance(pin, bool):
                return self.cores if pin else []
            if max(pin, default=0) >= max(1, len(self.cores)):
                raise InputError(
                    f"pin is {pin}, but the dislocations are numbered 0 to {len(self.cores) - 1}."
                )
        return [self.cores[index] for index in sorted(set(pin))]

    def _grid(self, table: Mapping[str, Any]) -> Grid:
        atomic = self.settings["model"]["kind"] == "spfc"
        wide_cores = self.material == Material.triangular(kappa=self.material.kappa)
        spacing = table.get("spacing", 0.9 if atomic else 3.0 if wide_cores else 1.0)
        if "size" in table:
            lx, ly = (_checks.positive("size", side) for side in table["size"])
        else:
            a = table.get("lattice_spacing", "stress-free")
            if a == "stress-free":
                mean = self._crystal.get("mean_density", 0.0)
                a = SPFC.stress_free_spacing(self.material, mean) if atomic else LATTICE_SPACING
            box = Grid.from_cells(*table["cells"], spacing=spacing, lattice_spacing=a)
            lx, ly = box.lx, box.ly
        spacing = _checks.positive("spacing", spacing)
        nx, ny = table.get("points") or (fast_size(lx / spacing), fast_size(ly / spacing))
        return Grid(nx=nx, ny=ny, lx=lx, ly=ly)

    def _read_atoms(
        self, file: str, format: str | None = None, frame: int = -1, **options: Any
    ) -> tuple[Grid, State]:
        from ..io import from_atoms, read_atoms

        with self._blamed("atoms"):
            atoms = read_atoms(self._configuration.locate(file), format, frame)
            model, state = from_atoms(atoms, self.material, **options, **self._crystal)
        return model.grid, state

    def _stored_state(self, model: SAPFC | SPFC) -> State:
        from ..io.run_file.reader import Run

        with self._blamed("crystal"):
            with together(Communicator(model.comm)):
                run = Run(self._configuration.locate(self._crystal["file"]))
            if not np.allclose(
                dataclasses.astuple(run.grid)[:4], dataclasses.astuple(self.grid)[:4]
            ):
                raise InputError(
                    f"{run.path} is on {run.grid}, not {self.grid}; use the same [grid]."
                )
            frame = run._number(self._crystal.get("frame", -1))
            stored = run._frame(frame, model.slab.rows, Communicator(model.comm))
        fields = {name: value for name, value in vars(stored).items() if value is not None}
        if "surface" in self.settings:
            fields["height"] = self._height(model)
        with self._blamed("crystal"):
            if ("density" in fields) != isinstance(model, SPFC):
                raise InputError(f"{run.path} is a run of the other model; change model.kind.")
            return model.state(**fields | {"time": 0.0})

    def _height(self, model: SAPFC | SPFC) -> Reals:
        height = np.zeros(model.slab.shape)
        for table in self.settings.get("surface", []):
            with (
                together(Communicator(model.comm)),
                self._blamed("surface"),
                np.errstate(all="ignore"),
            ):
                height += self._surface(model.slab, **table)
        return height

    def _surface(self, slab: Grid, kind: str, **options: Any) -> Reals:
        if kind == "flat":
            return np.zeros(slab.shape)
        if kind == "array":
            path = self._configuration.locate(options["file"])
            return array_rows(path, slab) * options.get("height_scale", 1.0)
        if kind == "height_map":
            from ..io import read_height_map

            path = self._configuration.locate(options.pop("file"))
            reading = {key: options.pop(key) for key in schema.MAP_READING if key in options}
            return read_height_map(path, **reading).to_surface(slab, **options)
        if kind == "bumps":
            if not self.cores:
                raise InputError("Bumps sit on dislocations, but there are none; add some.")
            return surfaces.bumps(slab, self.cores, **options)
        if kind == "gaussian_bump" and "aspect" in options:
            options["height"] = options.pop("aspect") * options["width"]
        return getattr(surfaces, kind)(slab, **options)


def _material(table: Mapping[str, Any]) -> Material:
    numbers = {key: value for key, value in table.items() if key != "preset"}
    if "preset" in table:
        return dataclasses.replace(getattr(Material, table["preset"])(), **numbers)
    return Material(**numbers)
