"""Exports and pictures appear whole or not at all, and replace nothing unless asked to."""

import contextlib
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from ..errors import FileError
from ._shared import as_path


def refuse_existing(path: Path, *, overwrite: bool) -> None:
    """Raise unless the path is free, or may be replaced."""
    if os.path.lexists(path) and not overwrite:
        raise FileError(
            f"{path} exists already; choose another name, or replace it with overwrite=True "
            "(--overwrite on the command line)."
        )


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str], *, overwrite: bool) -> Iterator[Path]:
    """A draft with the same suffix to write to, which becomes `path` if the block succeeds."""
    target = as_path("path", path)
    if os.path.isdir(target):
        raise FileError(f"{target} is a folder; give the name of a file.")
    refuse_existing(target, overwrite=overwrite)
    if not os.path.isdir(target.parent):
        raise FileError(f"The folder {target.parent} does not exist; create it first.")
    draft = _beside(target)
    try:
        draft.touch()
        yield draft
        with contextlib.suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise FileError(
            f"Cannot write {target}: {error.strerror or error}. Choose another place."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


@contextlib.contextmanager
def replacing_series(
    index: Path, folder: Path, members: re.Pattern[str], *, overwrite: bool
) -> Iterator[tuple[Path, Path]]:
    """Drafts of an index and of the folder that it lists, which replace both or neither.

    Old files whose names match `members` go. Any others in the folder are the user's, and stay.
    """
    place = folder.resolve()
    new, old = _beside(place), _beside(place)
    complete = False
    try:
        with replacing(index, overwrite=overwrite) as draft:
            if place.exists() and not place.is_dir():
                raise FileError(f"{folder} is a file, not a folder; choose another name.")
            if not overwrite and place.exists() and any(place.iterdir()):
                raise FileError(
                    f"{folder} holds files already; choose another name, or replace them with "
                    "overwrite=True (--overwrite on the command line)."
                )
            new.mkdir()
            yield draft, new
            complete = True
            if place.exists():
                with contextlib.suppress(OSError):
                    shutil.copymode(place, new)
                place.rename(old)
            new.rename(place)
    except BaseException:
        if complete and not new.exists():
            place.rename(new)
        if old.exists():
            old.rename(place)
        raise
    finally:
        shutil.rmtree(new, ignore_errors=True)
    if old.exists():
        try:
            for file in list(old.iterdir()):
                file.unlink() if members.fullmatch(file.name) else file.rename(place / file.name)
            old.rmdir()
        except OSError as error:
            raise FileError(
                f"{index} is written, but some earlier files of {folder} are left in {old} "
                f"({error.strerror}); move or delete them."
            ) from None


def _beside(path: Path) -> Path:
    return path.absolute().with_name(f".draft-{uuid.uuid4().hex[:12]}{path.suffix}")
