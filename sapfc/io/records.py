"""Format versions, and the small JSON records that carry one beside the run files."""

from pathlib import Path
from typing import Any

from ..errors import FileError

_KEY = "format_version"


def stamped(record: dict[str, Any], version: int) -> dict[str, Any]:
    """The record as it is stored."""
    return {_KEY: version, **record}


def unstamped(stored: Any, version: int, path: Path) -> dict[str, Any] | None:
    """The record again, or None if it is damaged. A newer one is refused, so that it is kept."""
    if not isinstance(stored, dict) or not isinstance(stored.get(_KEY), int):
        return None
    refuse_newer(path, stored[_KEY], version)
    return {key: value for key, value in stored.items() if key != _KEY}


def refuse_newer(path: Path, found: int, known: int, writer: str = "a newer sapfc") -> None:
    """Raise if the file has a later format version than this sapfc reads."""
    if found > known:
        raise FileError(
            f"{path} has format version {found}, written by {writer}, but this sapfc reads up to "
            f"version {known}; upgrade sapfc, or use another file or folder."
        )
