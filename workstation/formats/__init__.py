"""Internal. Other systems' files."""
