"""Internal. The synthetic animal."""
