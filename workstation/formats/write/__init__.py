"""Writes files for other programs."""
