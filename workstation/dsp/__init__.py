"""Numerics shared by the host and the built-in plugins."""
