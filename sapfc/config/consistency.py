"""Whether the tables of a configuration, each sound by itself, suit each other."""

from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from .bilayers import check_layers

SEEDS = ("dislocations", "dipole", "ring", "random_dislocations")


def check_consistency(settings: Mapping[str, Any]) -> None:
    """Raise an `InputError` if checked settings contradict each other."""
    evolve = settings.get("evolve", {})
    method = evolve.get("method", "adaptive")
    if method == "adaptive" and "dt" in evolve:
        raise InputError('evolve.dt is for fixed steps; remove it, or add method = "etdrk2".')
    if method in ("etd1", "etdrk2") and "dt" not in evolve:
        raise InputError(f"evolve.method is {method!r}, which takes fixed steps; add dt.")
    check_layers(settings, "bilayer")
    check_layers(settings, "stack")
    _check_crystal(settings)
    _check_elastic(settings)
    _check_stencils(settings)
    if "atoms" in settings:
        _check_atoms(settings)


def _check_crystal(settings: Mapping[str, Any]) -> None:
    crystal = settings.get("crystal", {})
    if "cells" in crystal and settings["model"]["kind"] != "spfc":
        raise InputError("crystal.cells is for the sPFC; in the sAPFC use model.strain.")
    if "cells" in crystal and "bicrystal" in settings:
        raise InputError("[bicrystal] fits the lattice to its box; remove crystal.cells.")
    if "frame" in crystal and "file" not in crystal:
        raise InputError("crystal.frame picks a frame of crystal.file; add the file.")
    for name in (*SEEDS, "grains"):
        if "file" in crystal and name in settings:
            raise InputError(f"[{name}] cannot be added to a crystal from a file; remove one.")


def _check_elastic(settings: Mapping[str, Any]) -> None:
    if not is_elastic(settings):
        return
    remedy = 'stack.kind = "amplitudes"' if "stack" in settings else 'kind = "sapfc"'
    for name in (x for x in (*SEEDS, "grains", "bicrystal") if x in settings):
        raise InputError(f"An elastic sheet has no dislocations; remove [{name}], or use {remedy}.")
    if "mean_density" in settings.get("crystal", {}):
        raise InputError("An elastic sheet has no density; remove crystal.mean_density.")


def is_elastic(settings: Mapping[str, Any]) -> bool:
    """Whether checked settings are those of one elastic sheet, or of a stack of them."""
    return settings.get("stack", settings["model"]).get("kind", "elastic") == "elastic"


def suits_stencils(settings: Mapping[str, Any]) -> bool:
    """Whether the model of these checked settings can use them."""
    model = settings["model"]
    has_amplitudes = model["kind"] != "spfc" and not is_elastic(settings)
    is_monge = model.get("geometry", "monge") == "monge"
    return has_amplitudes and is_monge and not model.get("mean_density_mobility")


def _check_stencils(settings: Mapping[str, Any]) -> None:
    wants_them = settings.get("evolve", {}).get("derivatives") == "stencil"
    if wants_them and not suits_stencils(settings):
        raise InputError(
            'evolve.derivatives is "stencil", which is for amplitudes with a constant mean density '
            'and geometry = "monge"; remove that line.'
        )


def _check_atoms(settings: Mapping[str, Any]) -> None:
    if settings["model"]["kind"] not in ("spfc", "stack"):
        raise InputError(
            '[atoms] needs the atomic-scale model; add kind = "spfc" to [model], or for several '
            "layers add a [stack]."
        )
    keys = "bond_length", "lattice_constant"
    other, own = keys if "stack" in settings else keys[::-1]
    if other in settings["atoms"]:
        raise InputError(f"atoms.{other} is not for this model; give {own} instead.")
    others = [f"[{name}]" for name in (*SEEDS, "grains", "surface") if name in settings]
    others += [f"crystal.{key}" for key in settings.get("crystal", {}) if key != "mean_density"]
    if others:
        raise InputError(f"[atoms] gives the crystal and its surface; remove {others[0]}.")
