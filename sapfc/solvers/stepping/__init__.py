"""Schemes that follow the dynamics."""
