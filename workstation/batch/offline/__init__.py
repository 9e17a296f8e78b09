"""Runs the analysers over a stored recording, on every core."""
