"""The window for a finished session."""
