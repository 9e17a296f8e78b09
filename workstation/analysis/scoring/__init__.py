"""Compares an analysis with a measured aorta or flow."""
