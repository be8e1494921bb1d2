"""Files: runs, height maps, atoms, and exports for other programs."""

from typing import TYPE_CHECKING

from .. import _lazy

if TYPE_CHECKING:
    from .atoms.data_file import write_lammps
    from .atoms.importing import from_atoms
    from .atoms.poscar import write_poscar
    from .atoms.reading import read_atoms
    from .atoms.stacks import stack_from_atoms
    from .atoms.xyz import write_xyz
    from .height_map.reader import read_height_map
    from .height_map.surface import HeightMap
    from .history_table import write_history
    from .pseudo_field import write_pseudo_field
    from .run_file.reader import Run, load
    from .track_table import write_tracks
    from .vtk import write_vtk
else:
    __getattr__, __dir__ = _lazy.module_hooks(
        __name__,
        {
            "atoms.data_file": ("write_lammps",),
            "atoms.importing": ("from_atoms",),
            "atoms.poscar": ("write_poscar",),
            "atoms.reading": ("read_atoms",),
            "atoms.stacks": ("stack_from_atoms",),
            "height_map": ("HeightMap",),
            "height_map.reader": ("read_height_map",),
            "history_table": ("write_history",),
            "pseudo_field": ("write_pseudo_field",),
            "run_file.reader": ("Run", "load"),
            "track_table": ("write_tracks",),
            "vtk": ("write_vtk",),
            "atoms.xyz": ("write_xyz",),
        },
    )

__all__ = [
    "HeightMap",
    "Run",
    "from_atoms",
    "load",
    "read_atoms",
    "read_height_map",
    "stack_from_atoms",
    "write_history",
    "write_lammps",
    "write_poscar",
    "write_pseudo_field",
    "write_tracks",
    "write_vtk",
    "write_xyz",
]
