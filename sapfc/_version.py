"""The release, which run files record. pyproject.toml states it too."""

__version__ = "0.3.0"
