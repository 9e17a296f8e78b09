"""Runs the valve network over the lines that are good."""
