"""Child processes, and the log of unexpected errors."""
