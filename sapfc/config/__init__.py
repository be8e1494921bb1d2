"""Configurations: TOML files, or dictionaries of the same shape, that describe a run."""

from .reader import Configuration, Source, read

__all__ = ["Configuration", "Source", "read"]
