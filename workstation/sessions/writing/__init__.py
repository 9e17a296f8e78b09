"""Writes a file that a user has named, and destroys nothing by it."""
