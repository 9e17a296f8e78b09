"""The window that is open while the animal is on the table."""
