"""Which interface joins two layers, and the form that it takes between their lattices.

In the equations, every layer has the centres of its rings where the phases of its waves are zero.
Its first species lies where they are 120° times its polarity, which a turn of 60° reverses.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .. import _checks
from ..errors import InputError
from ..presets import INTERFACES, Species, name_of, species_of
from ..unit_system import Units, lattice_constant
from .interface import (
    THIRD,
    Harmonics,
    Interface,
    best_phases,
    from_table,
    in_units,
    mirrored,
    shifted,
    species_in,
)

_SAME_MISMATCH = 1e-3


def interface_between(
    given: Interface | str | None, lower: Units, upper: Units, is_turned: bool, units: Units
) -> Interface:
    """The one that is given, named, or else built in, in the stack's `units`.

    `is_turned` says whether the layers differ by an odd multiple of 60°, and a small twist.
    """
    if isinstance(given, Interface):
        _check_suits(given, lower, upper, is_turned)
        return in_units(replace(given, mismatch=0.0, upper=None), given.units or units, units)
    sheets = [_species(lower), _species(upper)]
    name = _name_for(sheets) if given is None else _checks.choice("interfaces", given, INTERFACES)
    own = [species_of(x) for x in INTERFACES[name]["layers"]]
    fits = [all(x in (None, y) for x, y in zip(sheets, own[::n], strict=True)) for n in (1, -1)]
    if not any(fits):
        raise InputError(f"The interface {name!r} is for other materials. {_own_interface()}")
    is_antiparallel = is_turned and all(x.is_polar for x in own)
    first = lower if fits[0] else upper
    found = in_units(from_table(name, first, antiparallel=is_antiparallel), first, units)
    return found if fits[0] else _upside_down(found)


def polarities(interface: Interface) -> tuple[int, int]:
    """Those of the lower and the upper layer, for which the coefficients are written.

    At the best stacking the first species of the upper layer lies over an atom, and over the second
    species if there are two. Under a layer of one species, the first lies under an atom.
    """
    ahead = int(np.sign(np.sin(best_phases(interface)).sum().round(6)))
    lower, upper = species_in(interface)
    if lower.is_polar and upper.is_polar and not interface.antiparallel:
        return -ahead or 1, -ahead or 1
    return ahead or 1, -ahead or (-1 if interface.antiparallel else 1)


def for_lattices(interface: Interface, lower: int, upper: int) -> Interface:
    """The coefficients as the equations take them, between layers of these polarities."""
    own, side = polarities(interface), 0 if species_in(interface)[0].is_polar else 1
    if own[side] != (lower, upper)[side] and species_in(interface)[side].is_polar:
        interface = _with_each_series(interface, mirrored)
    if interface.antiparallel:
        return _with_each_series(interface, partial(shifted, phase=lower * THIRD))
    return interface


def _with_each_series(interface: Interface, change: Callable[[Harmonics], Harmonics]) -> Interface:
    stacking, corrugation = change(interface.stacking), change(interface.corrugation)
    return replace(interface, stacking=stacking, corrugation=corrugation)


def _upside_down(interface: Interface) -> Interface:
    a, b, c, d = interface.species
    interface = _with_each_series(interface, mirrored)
    return replace(interface, species=(c, d, a, b), thickness=interface.thickness[::-1])


def _species(sheet: Units) -> Species | None:
    return species_of(name) if (name := name_of(sheet)) else None


def _name_for(sheets: list[Species | None]) -> str:
    for name, entry in INTERFACES.items():
        if {species_of(x) for x in entry["layers"]} == set(sheets):
            return name
    if all(sheets):
        raise InputError(f"sapfc has no interface for two of these layers. {_own_interface()}")
    raise InputError(
        "sapfc has no interface for a layer that is not a preset. Give interfaces, each as an "
        f"Interface or as one of the names {', '.join(map(repr, INTERFACES))}."
    )


def _own_interface() -> str:
    pairs = ", ".join(" on ".join(entry["layers"][::-1]) for entry in INTERFACES.values())
    return (
        f"The built-in ones are for {pairs}, and are chosen if you leave interfaces out. For any "
        "other pair, give an Interface with coefficients of your own."
    )


def _check_suits(given: Interface, lower: Units, upper: Units, is_turned: bool) -> None:
    mismatch = lattice_constant(upper) / lattice_constant(lower) - 1
    if given.mismatch and abs(given.mismatch - mismatch) > _SAME_MISMATCH:
        raise InputError(
            f"An interface has a mismatch of {given.mismatch:.3g}, but its layers differ by "
            f"{mismatch:.3g}. In a Stack the layers give the lattices; leave mismatch out."
        )
    if all(x.is_polar for x in species_in(given)) and given.antiparallel != is_turned:
        words = "parallel", "antiparallel"
        raise InputError(
            f"An interface is for {words[given.antiparallel]} layers, but the angles make them "
            f"{words[is_turned]}. Turn a layer by 60°, or give interfaces=None to have it chosen."
        )
