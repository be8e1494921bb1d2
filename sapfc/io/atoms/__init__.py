"""Atoms in and out."""
