"""A session on paper or as a picture, with or without a window."""
