"""Internal. The set-up dialog."""
