"""Boards that print a line of numbers for each sample, such as an Arduino."""
