"""The journal and the HDF5 session."""
