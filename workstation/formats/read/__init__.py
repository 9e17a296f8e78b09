"""Reads other systems' files."""
