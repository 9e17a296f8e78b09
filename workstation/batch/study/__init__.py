"""One table from many animals' files."""
