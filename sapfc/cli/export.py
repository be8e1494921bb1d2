"""`sapfc export`: a run for ParaView, OVITO, ASE or a spreadsheet."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .. import _checks
from ..errors import InputError
from .measures import in_model_units
from .options import add_region

_SUFFIXES = {
    "vtk": (".pvd",),
    "xyz": (".xyz", ".extxyz"),
    "tracks": (".csv",),
    "lammps": (".data", ".lmp"),
    "poscar": (".vasp", ".poscar"),
    "pseudo-field": (".csv",),
    "history": (".csv",),
}
_OF_ONE_FRAME = ("lammps", "poscar", "pseudo-field")
_OWNERS = {
    "fields": "vtk",
    "lattice_constant": "xyz or lammps or poscar",
    "species": "xyz",
    "region": "xyz",
    "max_jump": "tracks",
}


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "export",
        help="write a run as VTK, atoms or a table",
        description="Write a run as a VTK series for ParaView (.pvd), as atoms for OVITO and ASE "
        "(.xyz), for LAMMPS (.data) or for VASP (.vasp, or POSCAR), or as a table (.csv) of the "
        "dislocations' tracks, of the pseudo-magnetic field, or of the history of forces, stresses "
        "and energies.",
    )
    parser.add_argument("run", metavar="RUN.h5", help="a run file, finished or not")
    parser.add_argument("-o", "--output", metavar="FILE", help="default: RUN.pvd, .xyz or .csv")
    parser.add_argument(
        "--format", choices=list(_SUFFIXES), help="default: from the output's ending, or else vtk"
    )
    frames = parser.add_mutually_exclusive_group()
    frames.add_argument("--frame", type=int, help="only this frame, from 0; -1 is the last")
    frames.add_argument("--stride", type=int, default=1, metavar="N", help="only every N-th frame")
    parser.add_argument("--layer", type=int, help="only this layer of a stack, from 0")
    parser.add_argument("--fields", nargs="+", metavar="NAME", help="vtk: the fields to write")
    parser.add_argument(
        "--lattice-constant",
        type=float,
        metavar="A",
        help="xyz, lammps, poscar: the length of a, e.g. 2.46 (Å)",
    )
    parser.add_argument(
        "--species", metavar="SYMBOL", help="xyz: the element (default: the preset's, or C)"
    )
    add_region(parser, "xyz: the part to cut out")
    parser.add_argument(
        "--max-jump", type=float, metavar="D", help="tracks: the longest step between two frames"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the output if it exists")
    parser.set_defaults(handler=_export)


class _Frames:
    """Some frames of a run, which the writers take as they take a whole one."""

    def __init__(self, run: Any, numbers: Sequence[int], layer: int | None) -> None:
        from ..analysis.inputs import layer_of

        self._run, self._numbers, self._layer = run, numbers, layer
        self._frame = lambda number: layer_of(run.model, run[number], layer)
        self.model = run.model if layer is None else self._frame(0)[0]

    def __iter__(self) -> Iterator[Any]:
        return (self._frame(n)[1] for n in self._numbers)

    def model_at(self, index: int) -> Any:
        return self._run.model_at(self._numbers[index]) if self._layer is None else self.model


def _export(args: argparse.Namespace) -> None:
    from .. import analysis, io
    from ..io.destination import refuse_existing
    from ..models import features

    kind = args.format or _format_of(args.output)
    options = {name: getattr(args, name) for name in _OWNERS if getattr(args, name) is not None}
    for name in options:
        if kind not in _OWNERS[name].split():
            raise InputError(
                f"--{name.replace('_', '-')} belongs to --format {_OWNERS[name]}, not to {kind}; "
                "change the format, or leave it out."
            )
    run = io.load(args.run)
    if kind == "tracks" and not args.format and features(run.model).has_displacement:
        kind = "history"  # An elastic sheet has no dislocations.
    if kind == "history" and (options or (args.frame, args.stride, args.layer) != (None, 1, None)):
        raise InputError("A history has all frames and layers; leave out the options that choose.")
    output = Path(args.output or run.path.with_suffix(_SUFFIXES[kind][0]))
    _checks.choice(f"The ending of {output.name}", _ending(output), _SUFFIXES[kind])
    refuse_existing(output, overwrite=args.overwrite)
    stride = _checks.integer("--stride", args.stride, minimum=1)
    frames = range(0, len(run), stride) if args.frame is None else [args.frame]
    frames = [len(run) - 1] if kind in _OF_ONE_FRAME and args.frame is None else frames
    states = _Frames(run, frames, args.layer)
    if kind in ("xyz", "lammps", "poscar") and args.layer is not None and "species" not in options:
        # Only the whole stack knows the species of its layers.
        states, options["layer"] = _Frames(run, frames, None), args.layer
    if args.region:
        options["region"] = in_model_units("--region", args.region, run.model.units, "nm")
    if kind in _OF_ONE_FRAME:
        getattr(io, f"write_{kind.replace('-', '_')}")(
            states.model_at(0), next(iter(states)), output, overwrite=args.overwrite, **options
        )
    elif kind == "history":
        io.write_history(run, output, overwrite=args.overwrite)
    elif kind == "vtk":
        io.write_vtk(states.model, states, output, overwrite=args.overwrite, **options)
    elif kind == "xyz":
        io.write_xyz(states.model, states, output, overwrite=args.overwrite, **options)
    else:
        tracks = analysis.track_dislocations(states.model, states, **options)
        io.write_tracks(tracks, output, overwrite=args.overwrite)
    print(f"Wrote {output} ({len(frames)} of {len(run)} frames)")


def _format_of(output: str | None) -> str:
    if output is None:
        return "vtk"
    formats = {
        suffix: kind for kind, suffixes in reversed(_SUFFIXES.items()) for suffix in suffixes
    }
    return formats[_checks.choice(f"The ending of {output}", _ending(Path(output)), formats)]


def _ending(path: Path) -> str:
    return ".poscar" if path.name == "POSCAR" else path.suffix.lower()
