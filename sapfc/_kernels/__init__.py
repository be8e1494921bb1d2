"""The compiled kernels. Their sources are in src_c/."""

import importlib.util
from pathlib import Path
from typing import NamedTuple

from . import openmp

if importlib.util.find_spec(f"{__name__}.sweep") is None:
    raise ImportError(
        f"Python found the unbuilt sources in {Path(__file__).parents[1]}, which hide the "
        "installed package. Run `pip install .`, then start Python in another folder or as "
        "`python -P`."
    )

openmp.load(f"{__name__}.sweep")


class Kernel(NamedTuple):
    """A compiled function of one line of the grid.

    `signature` lists its inputs, then ``>`` and its outputs: ``r`` is a real line, ``c`` a complex
    one, ``f`` either (the same throughout), ``s`` two numbers for the line, and a digit is an array
    of that many constants. `complex_address` is the body for a complex ``f``.
    """

    name: str
    signature: str
    address: int
    complex_address: int
