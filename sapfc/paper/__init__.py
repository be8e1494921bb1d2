"""The experiments of the paper, each a short script that uses only the public API.

The paper is Benoit-Maréchal, Nitschke, Voigt and Salvalaglio, "Mesoscale modeling of deformations
and defects in thin crystalline sheets".
"""

import importlib
import os
from collections.abc import Callable
from typing import TYPE_CHECKING

from .. import _checks

if TYPE_CHECKING:
    from ._report import Report

__all__ = ["NAMES", "reproduce"]

NAMES = ("buckling", "dislocation", "bump", "sine", "models", "dipole", "wrinkles")


def reproduce(
    name: str,
    *,
    output: str | os.PathLike[str] = "paper",
    quick: bool = False,
    reuse: bool = False,
    workers: int = 1,
    log: Callable[[str], object] | None = None,
) -> "Report":
    """Run one experiment, and write its figures, tables and report to a folder within `output`.

    Parts that an earlier call finished there are read, not computed again. Those that another
    version of sapfc computed are moved from `parts` to `parts-old-1` and so on, and are not judged.

    Args:
        name: one of `NAMES`.
        output: the folder that holds the experiments' folders.
        quick: use smaller boxes and fewer cases than the paper.
        reuse: read the parts of another version too. The report then says so.
        workers: how many processes search side by side. With more than one, a script must call
            this under ``if __name__ == "__main__":``.
        log: called with a line of text whenever a part has been computed.

    Returns:
        The report, with `claims`, `checks`, `passed` and its `folder`.
    """
    from ..io._shared import as_path
    from ._study import Study

    experiment = importlib.import_module(f".{_checks.choice('name', name, NAMES)}", __name__)
    folder = as_path("output", output) / (f"{name}-quick" if quick else name)
    study = Study(
        name,
        folder,
        quick=bool(quick),
        log=log,
        workers=_checks.integer("workers", workers, minimum=1),
    )
    if not reuse:
        study.renew()
    with study.workers:
        experiment.run(study)
    return study.finish(summary=experiment.__doc__ or "")
