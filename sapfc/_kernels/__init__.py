"""The compiled kernels. Their sources are in src_c/."""

import importlib.util
import os
from pathlib import Path
from typing import NamedTuple

if importlib.util.find_spec(f"{__name__}.sweep") is None:
    raise ImportError(
        f"Python found the unbuilt sources in {Path(__file__).parents[1]}, which hide the "
        "installed package. Run `pip install .`, then start Python in another folder or as "
        "`python -P`."
    )

# By default GCC's OpenMP spins for many milliseconds while it waits. If another process takes a
# core, every sweep then costs that much. With far less, threads sleep between sweeps, and a virtual
# machine is slow to wake them. The setting is read once, when the library loads.
if not {"GOMP_SPINCOUNT", "OMP_WAIT_POLICY"} & set(os.environ):
    os.environ["GOMP_SPINCOUNT"] = "40000"
    try:
        importlib.import_module(f"{__name__}.sweep")
    finally:
        del os.environ["GOMP_SPINCOUNT"]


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
