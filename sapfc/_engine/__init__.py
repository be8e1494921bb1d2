"""Expressions, the compiler that turns them into passes over the grid, and the machine."""
