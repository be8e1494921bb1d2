"""The heights and the loads that a configuration describes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import loads, surfaces
from .._checks import Reals
from ..dislocation import Dislocation
from ..errors import InputError
from ..grid import Grid, own_rows
from ..loads.load import KINDS, Form, Load, declared
from ..loads.loading import resting_height
from ..unit_system import Units, lattice_constant
from . import schema
from .files import array_rows
from .reader import Configuration


@dataclass(frozen=True)
class Surroundings:
    """Builds them, with what the rest of the configuration says."""

    configuration: Configuration
    cores: Sequence[Dislocation]
    units: Units | None

    def height(
        self, slab: Grid, tables: Sequence[Mapping[str, Any]], acting: Sequence[Load] = ()
    ) -> Reals:
        """The sum of some [surface] tables, under these loads."""
        with np.errstate(all="ignore"):
            parts = (self._surface(slab, acting, **table) for table in tables)
            return sum(parts, np.zeros(slab.shape))

    def load(self, grid: Grid, mean_density: float, kind: str, **options: Any) -> Load:
        """That of one [[loads]] table."""
        if "where" in options:
            options["where"] = self.region(grid, **options["where"])
        for name, argument in declared(KINDS[kind]).items():
            if argument.form is Form.SURFACE and name in options:
                options[name] = self.height(grid, options[name])
            elif argument.form is Form.STRENGTH:
                options[name] *= options.pop("where", 1)
            elif name == "mean_density":
                options[name] = mean_density
        options |= {k: loads.Path(**x) for k, x in options.items() if isinstance(x, dict)}
        return KINDS[kind](**options)

    def region(self, grid: Grid, kind: str, **options: Any) -> Reals:
        """The map of one table of a region."""
        if kind == "array":
            return array_rows(self.configuration.locate(options["file"]), grid)
        inside = (loads.disc if kind in ("disc", "hole") else loads.strip)(grid, **options)
        return 1 - inside if kind in ("hole", "trench") else inside

    def _surface(self, slab: Grid, acting: Sequence[Load], kind: str, **options: Any) -> Reals:
        if kind == "flat":
            return np.full(slab.shape, options.get("height", 0.0))
        if kind == "substrate":
            if (rest := resting_height(acting)) is None:
                raise InputError(
                    "There is no substrate to lie on; add an adhesion or a foundation."
                )
            return own_rows(slab, rest)
        if kind == "array":
            path = self.configuration.locate(options["file"])
            return array_rows(path, slab) * options.get("height_scale", 1.0)
        if kind == "height_map":
            from ..io import read_height_map

            path = self.configuration.locate(options.pop("file"))
            reading = {key: options.pop(key) for key in schema.MAP_READING if key in options}
            scan = read_height_map(path, **reading)
            if self.units and scan.unit == "m" and "scale" not in options:
                options.setdefault("lattice_constant", 1e-10 * lattice_constant(self.units))
            return scan.to_surface(slab, **options)
        if kind == "bumps":
            if not self.cores:
                raise InputError("Bumps sit on dislocations, but there are none; add some.")
            return surfaces.bumps(slab, self.cores, **options)
        if kind == "gaussian_bump" and "aspect" in options:
            options["height"] = options.pop("aspect") * options["width"]
        return getattr(surfaces, kind)(slab, **options)
