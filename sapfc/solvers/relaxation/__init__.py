"""Descent to a steady state."""
