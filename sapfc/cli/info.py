"""`sapfc info`: what this installation uses, or what a run file holds."""

import argparse
import importlib.metadata
import platform
from typing import TYPE_CHECKING, Any

from .._version import __version__

if TYPE_CHECKING:
    from ..io.run_file.stored import RunFile


def add_parser(subparsers: Any) -> None:
    """Register the command."""
    parser = subparsers.add_parser(
        "info",
        help="describe this installation, or a run file",
        description="Show the version, OpenMP, threads, SIMD level and FFTW in use; or, given a "
        "run file, what it holds and how far it has come.",
    )
    parser.add_argument("file", nargs="?", metavar="RUN.h5", help="a run file, finished or not")
    parser.set_defaults(handler=_info)


def _info(arguments: argparse.Namespace) -> None:
    from .report import print_facts

    print_facts(_installation() if arguments.file is None else _contents(arguments.file))


def _installation() -> dict[str, str]:
    from .._engine.machine import describe

    facts = {
        "sapfc": __version__,
        "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        **describe(),
    }
    for package in ("numpy", "h5py", "mpi4py"):
        try:
            facts[package] = importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            facts[package] = "not installed"
    return facts


def _contents(path: str) -> dict[str, str]:
    from ..io._shared import as_path
    from ..io.run_file.stored import RunFile
    from .report import describe_energy, describe_sheet

    run = RunFile(as_path("The run file", path))
    progress = {
        "frames": f"{len(run.times)} of {len(run.planned)}",
        "time": f"{run.times[-1]:g} of {run.planned[-1]:g}",
        "deformation energy": describe_energy(run, [-1]),
        "formation energy": "" if run.preparing else _formation_energy(run),
    }
    return {
        "title": run.title,
        "model": describe_sheet(run),
        "class": run.model_class,
        "solver": _solver(run.options),
        **({} if run.preparing else progress),
        "status": run.reason or "still running, or killed",
    }


def _formation_energy(run: "RunFile") -> str:
    """That of the last frame, which is read only if a material has a core energy."""
    from ..analysis.formation import formation_energy, has_core_energy
    from ..models.parameters import materials_in
    from ..unit_system import written

    if not any(material.get("core_energy") for material in materials_in(run.parameters)):
        return ""
    if run.missing or (model := run.model()) is None:
        return f"unknown without {run.missing}"
    last = len(run.times) - 1
    model = run.strained(model, last)
    if not has_core_energy(model):
        return ""
    return written(model.units, "eV", "{:.6g}", formation_energy(model, run.frame(last, model)))


def _solver(options: Any) -> str:
    """The method, and any fast options."""
    words = [getattr(options, "method", options.kind)]
    words += ["single precision"] * (getattr(options, "precision", "") == "single")
    return ", ".join(words + ["stencils"] * (getattr(options, "derivatives", "") == "stencil"))
