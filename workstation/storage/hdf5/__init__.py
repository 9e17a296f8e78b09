"""Reads and writes the parts of a session's HDF5 file."""
