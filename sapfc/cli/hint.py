"""The advice that `sapfc run` gives, once, when a long run leaves the fast options out."""

import contextlib
import sys
import threading
from collections.abc import Iterator

from tqdm import tqdm

from .._engine.machine import Communicator
from ..config.consistency import suits_stencils
from ..models import Model
from ..runs.batch import Job
from ..solvers.options import TIGHTEST_IN_SINGLE, EvolveOptions

LONG_RUN_SECONDS = 60


def fast_options(job: Job, model: Model) -> list[str]:
    """The lines that would speed up this run. A key that the user has set is not questioned."""
    options, lines = job.options, {}
    if not isinstance(options, EvolveOptions) or options.method == "quasistatic":
        return []
    if options.method != "adaptive" or options.rtol >= TIGHTEST_IN_SINGLE:
        lines["precision"] = "single"
        is_curved = model.height_mobility > 0 or "surface" in job.settings
        if is_curved and suits_stencils(job.settings):
            lines["derivatives"] = "stencil"
    return [f'{key} = "{x}"' for key, x in lines.items() if key not in job.settings["evolve"]]


@contextlib.contextmanager
def hint_if_long(job: Job, model: Model) -> Iterator[None]:
    """Name the `fast_options` if the block is still running after a while."""
    lines = fast_options(job, model)
    if not lines or Communicator(model.comm).rank:
        yield
        return
    hint = (
        f"Hint: a run like this is usually much faster with {' and '.join(lines)} under [evolve]. "
        'The manual says what that costs in accuracy, under "Faster arithmetic".'
    )
    timer = threading.Timer(LONG_RUN_SECONDS, tqdm.write, [hint], {"file": sys.stderr})
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
