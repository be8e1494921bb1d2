"""Warnings about states on which the equations run but their answers are wrong."""
