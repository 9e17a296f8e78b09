"""The built-in measures, one for each kind of site."""
