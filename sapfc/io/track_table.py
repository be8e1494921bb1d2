"""The dislocations' tracks as a table."""

import csv
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .. import _checks
from ..analysis import Track
from ..errors import InputError
from ._shared import as_path
from .destination import replacing

_COLUMNS = "track time x y h vx vy vh burgers_x burgers_y event created_with annihilated_with"


def write_tracks(
    tracks: Iterable[Track], path: str | os.PathLike[str], *, overwrite: bool = False
) -> Path:
    """Write the dislocations' tracks as CSV, one row to a track and frame, in the model's units.

    `event` is "created" on the first row of a track that was not there from the start, and
    "annihilated" on the last row of one that does not last. Unknown values are left empty.

    Args:
        tracks: the result of `analysis.track_dislocations`.
        path: the file to write.
        overwrite: whether to replace a file that exists.

    Returns:
        The path of the file.
    """
    if not isinstance(tracks, Iterable):
        raise InputError(f"tracks must be the list from track_dislocations, not {tracks!r}.")
    with (
        replacing(path, overwrite=overwrite) as draft,
        draft.open("w", newline="", encoding="ascii") as file,
    ):
        table = csv.writer(file)
        table.writerow(_COLUMNS.split())
        for number, track in enumerate(tracks):
            _checks.instance("Each of tracks", track, Track)
            motion = np.column_stack([track.times, track.positions, track.velocities])
            for row, values in enumerate(motion.tolist()):
                born = row == 0 and track.created is not None
                dies = row == len(motion) - 1 and track.annihilated is not None
                table.writerow(
                    [
                        number,
                        *(None if np.isnan(value) else value for value in values),
                        *track.burgers,
                        " ".join(["created"] * born + ["annihilated"] * dies),
                        track.created_with if born else None,
                        track.annihilated_with if dies else None,
                    ]
                )
    return as_path("path", path)
