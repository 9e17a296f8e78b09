"""The synthetic animal."""
