"""Which of a file's channels holds the heights."""

import re
from collections.abc import Sequence

from ... import _checks
from ...errors import FileError
from .units import metres

HEIGHT_WORDS = re.compile(
    r"(?i)height|topo|z.?sens|z.?axis|^z\b|elevation|höhe|hauteur|altura|высота"
)
OTHER_WORDS = re.compile(
    r"(?i)phase|amplitude|error|deflection|current|potential|voltage|friction|adhesion|modulus"
    r"|deformation|dissipation|frequency|intensity|quality|mask"
)


def choose_channel(
    channels: Sequence[tuple[str, str | None]], wanted: int | str | None, notes: list[str]
) -> int:
    """The index of the `wanted` one of these (name, unit) pairs, or else that of the heights."""
    names = [name for name, _ in channels]
    listing = ", ".join(
        f"{i}: {name!r}" + (f" in {unit}" if unit else "")
        for i, (name, unit) in enumerate(channels)
    )
    if isinstance(wanted, str):
        found = [i for i, name in enumerate(names) if name.casefold() == wanted.casefold()]
    elif wanted is not None:
        found = [wanted] if wanted < len(names) else []
    elif len(names) == 1:
        if OTHER_WORDS.search(names[0]) and not HEIGHT_WORDS.search(names[0]):
            notes.append(
                f"Took its only channel, {names[0]!r}, as the height; channel=0 confirms it."
            )
        return 0
    else:
        found = [
            i
            for i, (name, unit) in enumerate(channels)
            if (not unit or metres(unit)) and not OTHER_WORDS.search(name)
        ]
        found = [i for i in found if HEIGHT_WORDS.search(names[i])] or found
        if len(found) != 1 and not any(HEIGHT_WORDS.search(names[i]) for i in found):
            raise FileError(
                f"none of its channels ({listing}) is plainly the height; pass channel, as a name "
                "or a number."
            )
    if not found:
        hint = _checks.suggestion(wanted, names)
        raise FileError(f"it has no channel {wanted!r}; choose from {listing}.{hint}")
    if len(found) > 1:
        notes.append(f"Took channel {found[0]} of {listing}; pass channel to choose by number.")
    return found[0]


def no_lengths(name: str) -> FileError:
    """The error for a channel of currents, angles or the like."""
    return FileError(f"its channel {name!r} holds no lengths; pass another channel.")
