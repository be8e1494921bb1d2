"""Options whose numbers may have a unit, as those of a configuration may."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..unit_system import Units


def measure(text: str) -> float | str:
    """A bare number; or else the text, which only the run's units can convert."""
    try:
        return float(text)
    except ValueError:
        return text


def in_model_units(
    option: str, given: Sequence[float | str], units: "Units | None", unit: str
) -> list[float]:
    """The values of an option for something that pictures show in `unit`."""
    from ..config import values
    from ..unit_system import LENGTH, Quantity, scale

    if unit == "°":
        check, factor = values.angle, math.degrees(1)
    elif unit:
        dimension, factor = Quantity(1, unit).dimension, scale(units, unit)
        check = values.length if dimension == LENGTH else values.measured(dimension)
    else:
        check, factor = values.number, 1
    with values.in_units(units):
        found = [check(option, x) if isinstance(x, str) else x for x in given]
    # Numbers that were read off a picture's ticks would otherwise be misread in silence.
    if factor != 1 and (bare := [x for x in given if not isinstance(x, str) and x]):
        print(
            f"{option} takes bare numbers in the model's units, so {bare[0]:g} is "
            f"{factor * bare[0]:.3g} {unit}; to go by the ticks, write '{bare[0]:g} {unit}'."
        )
    return found
