"""Sources of samples, behind one protocol."""
