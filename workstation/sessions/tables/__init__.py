"""A review's numbers as tables: listings of rows, means over periods, and a summary."""
