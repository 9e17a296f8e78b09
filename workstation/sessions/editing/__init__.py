"""Changes a session: the edits, and saving them."""
