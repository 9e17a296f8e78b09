"""Internal. Writes files for other programs."""
