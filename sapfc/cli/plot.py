"""`sapfc plot`: a picture or a film of a run."""

import argparse
from pathlib import Path
from typing import Any

from .. import _checks
from ..errors import InputError
from .measures import in_model_units, measure
from .options import add_region

_FILMS = (".gif", ".mp4")
_PICTURES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")
_OF_THE_RUN = ("overview", "energy", "stress_strain", "force_depth", "tracks")


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "plot",
        help="draw a picture or a film of a run",
        description="Draw a run: by default an overview, and a film if the output is .gif or .mp4.",
    )
    parser.add_argument("run", metavar="RUN.h5", help="a run file, finished or not")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help=".png, .pdf, .svg, .gif or .mp4 (default: RUN-WHAT.png)",
    )
    parser.add_argument(
        "--what",
        metavar="WHAT",
        help="overview, energy, stress_strain, force_depth, tracks, lattice, or a field such as "
        "height, stress_yy, pressure, rotation, order_parameter or gaussian_curvature; for a "
        "stack stacking, height, gap, twist or stacking_energy, and for its higher interfaces "
        "stacking_1, gap_1 and so on",
    )
    parser.add_argument(
        "--layer", type=int, help="draw one layer of a stack, from 0; -1 is the top"
    )
    parser.add_argument("--frame", type=int, help="the frame to draw, from 0 (default: the last)")
    parser.add_argument("--perspective", action="store_true", help="show the sheet in 3-D")
    parser.add_argument("--no-dislocations", action="store_true", help="leave the cores unmarked")
    add_region(parser, "the part to show")
    parser.add_argument(
        "--limits",
        type=measure,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="the ends of the colour bar, as 3Å, 2deg or '-1 N/m'; bare numbers are in the model's "
        "units",
    )
    parser.add_argument(
        "--width", type=float, metavar="MM", help="the picture's width, such as 86 for a column"
    )
    parser.add_argument("--fps", type=float, help="a film's frames per second (default: 10)")
    parser.add_argument("--stride", type=int, metavar="N", help="film every N-th frame")
    parser.add_argument("--overwrite", action="store_true", help="replace the output if it exists")
    parser.set_defaults(handler=_plot)


def _plot(args: argparse.Namespace) -> None:
    from .. import plot
    from ..analysis.catalogue import all_fields_of, numbered, of_a_stack
    from ..io import load
    from ..io.destination import replacing
    from ..io.run_file.stored import PartialState
    from ..io.run_file.surfaces import SURFACE_FIELDS, SurfacesOnly
    from ..models import features

    run = load(args.run)
    is_film = args.output is not None and Path(args.output).suffix.lower() in _FILMS
    of_a_frame = (
        is_film
        or args.perspective
        or any(option is not None for option in (args.frame, args.region, args.limits, args.layer))
    )
    what = args.what or ("height" if of_a_frame else "overview")
    layers = max(features(run.model).layers, 2)
    stackings = {numbered("stacking", index): index for index in range(layers - 1)}
    still, known = (*_OF_THE_RUN, *stackings), of_a_stack(layers) | all_fields_of(run.model)
    _checks.choice("--what", what, [*still * (not is_film), "lattice", *known])
    name, args.interface = what, stackings.get(what)
    what = "stacking" if what in stackings else what
    _refuse_unused(args, what, is_film)
    if args.region:
        args.region = in_model_units("--region", args.region, run.model.units, "nm")
    if args.limits:
        entry = known[what]
        unit = "°" if entry.is_angle else entry.unit
        args.limits = in_model_units("--limits", args.limits, run.model.units, unit)
    shown = min(1, len(run) - 1) if is_film else -1 if args.frame is None else args.frame
    if what in SURFACE_FIELDS and isinstance(run[shown], PartialState):
        run, args.no_dislocations = SurfacesOnly(args.run), True
        print("The crystal is not stored in full, so no dislocations are marked.")
    output = Path(args.output or run.path.with_name(f"{run.path.stem}-{name}.png"))
    if is_film:
        pace = {name: getattr(args, name) for name in ("fps", "stride")}
        plot.film(
            run,
            output,
            what=what,
            perspective=args.perspective,
            dislocations=not args.no_dislocations,
            region=args.region,
            limits=args.limits,
            overwrite=args.overwrite,
            **{name: value for name, value in pace.items() if value is not None},
        )
    else:
        _checks.choice("The output's ending", output.suffix.lower(), _PICTURES + _FILMS)
        with replacing(output, overwrite=args.overwrite) as draft:
            _picture(run, what, args).savefig(draft, width=args.width)
    print(f"Wrote {output}")


def _picture(run: Any, what: str, args: argparse.Namespace) -> Any:
    from .. import plot
    from ..analysis.inputs import layer_of

    if what == "tracks":
        return plot.tracks(run, region=args.region)
    if what in _OF_THE_RUN:
        return getattr(plot, what)(run)
    frame = -1 if args.frame is None else args.frame
    model, state = layer_of(run.model_at(frame), run[frame], args.layer)
    title = f"t = {state.time:g}" if len(run) > 1 or state.time else None
    shared: dict[str, Any] = {"region": args.region, "title": title}
    if what == "lattice":
        return plot.lattice(model, state, perspective=args.perspective, **shared)
    shared["dislocations"] = not args.no_dislocations
    if what == "stacking":
        return plot.stacking(model, state, interface=args.interface, **shared)
    shared["limits"] = args.limits
    if args.perspective:
        return plot.surface(model, state, what, **shared)
    return plot.field(model, state, what, **shared)


def _refuse_unused(args: argparse.Namespace, what: str, is_film: bool) -> None:
    of_a_frame = what not in _OF_THE_RUN
    used = {
        "width": not is_film,
        "fps": is_film,
        "stride": is_film,
        "frame": of_a_frame and not is_film,
        "layer": of_a_frame and not is_film,
        "perspective": of_a_frame and what != "stacking",
        "region": of_a_frame or what == "tracks",
        "limits": of_a_frame and what not in ("lattice", "stacking"),
        "no_dislocations": of_a_frame and what != "lattice",
    }
    for name, applies in used.items():
        value = getattr(args, name)
        if not applies and value is not None and value is not False:
            kind = "film" if is_film else "picture"
            raise InputError(
                f"--{name.replace('_', '-')} does not apply to a {kind} of {what!r}; leave it out."
            )
