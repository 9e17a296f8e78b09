"""Append-only files that survive a crash: recordings and unsaved edits."""
