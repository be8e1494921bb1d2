"""The compiled kernels. Their sources are in src_c/."""

import importlib.util
from pathlib import Path

from . import openmp

if importlib.util.find_spec(f"{__name__}.passes") is None:
    raise ImportError(
        f"Python found the unbuilt sources in {Path(__file__).parents[1]}, which hide the "
        "installed package. Run `pip install .`, then start Python in another folder or as "
        "`python -P`."
    )

openmp.load(f"{__name__}.passes")


Kernel = tuple[int, int]
"""The addresses of a compiled function of one line, for single and for double precision."""
