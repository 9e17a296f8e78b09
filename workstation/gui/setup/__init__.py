"""The set-up dialog."""
