"""Internal. Reads other systems' files."""
