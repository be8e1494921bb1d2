"""Pickles from sapfc 0.2 look for the loads in this module."""

from . import *  # noqa: F403
