"""Small JSON records kept beside run files. Each carries the version of its format."""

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
    if stored[_KEY] > version:
        raise FileError(
            f"{path} has format version {stored[_KEY]}, but this sapfc reads up to version "
            f"{version}; upgrade sapfc, or choose another output folder."
        )
    return {key: value for key, value in stored.items() if key != _KEY}
