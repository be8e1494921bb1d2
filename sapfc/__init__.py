"""Surface phase-field-crystal models of thin crystalline sheets.

The names of `__all__`, and of the `__all__` of each module among them, are public and keep working
in later releases. Everything else is private.
"""

from typing import TYPE_CHECKING

from . import _lazy
from ._version import __version__ as __version__
from .dislocation import Dislocation
from .elasticity import Elasticity
from .errors import BlowUpError, FileError, InputError, SapfcError, SapfcWarning
from .grid import Grid
from .material import Material
from .state import Energy, State

if TYPE_CHECKING:
    from . import analysis, defects, extend, grains, io, loads, plot, surfaces, theory, units
    from .analysis import find_dislocations
    from .geometry import MongePatch
    from .io import load, read_height_map
    from .models import SAPFC, SPFC, Bilayer, ElasticSheet, Interface, Stack, StrainPath
    from .models.scales import resample, to_amplitudes, to_density, to_elastic
    from .runs import evolve, relax, resume, run, save, sweep
    from .solvers import Result, Status
else:
    __getattr__, __dir__ = _lazy.module_hooks(
        __name__,
        {
            "geometry": ("MongePatch",),
            "models": (
                "SAPFC",
                "SPFC",
                "Bilayer",
                "ElasticSheet",
                "Interface",
                "Stack",
                "StrainPath",
            ),
            "models.scales": ("resample", "to_amplitudes", "to_density", "to_elastic"),
            "solvers": ("Result", "Status"),
            "analysis": ("find_dislocations",),
            "io": ("load", "read_height_map"),
            "runs": ("evolve", "relax", "resume", "run", "save", "sweep"),
        },
    )

__all__ = [
    "SAPFC",
    "SPFC",
    "Bilayer",
    "BlowUpError",
    "Dislocation",
    "ElasticSheet",
    "Elasticity",
    "Energy",
    "FileError",
    "Grid",
    "InputError",
    "Interface",
    "Material",
    "MongePatch",
    "Result",
    "SapfcError",
    "SapfcWarning",
    "Stack",
    "State",
    "Status",
    "StrainPath",
    "analysis",
    "defects",
    "evolve",
    "extend",
    "find_dislocations",
    "grains",
    "io",
    "load",
    "loads",
    "plot",
    "read_height_map",
    "relax",
    "resample",
    "resume",
    "run",
    "save",
    "surfaces",
    "sweep",
    "theory",
    "to_amplitudes",
    "to_density",
    "to_elastic",
    "units",
]
