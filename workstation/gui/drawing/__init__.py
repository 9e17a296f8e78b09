"""Paints lanes of curves over a time axis, and knows nothing of the mouse."""
