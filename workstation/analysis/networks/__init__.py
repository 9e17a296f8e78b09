"""Runs the valve and line networks in numpy, from the weights that ship here."""
