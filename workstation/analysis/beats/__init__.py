"""Measures each beat of the trace, between the openings of the valve."""
