"""Turns lines into results: their quality, the aortic trace, its beats, and each measure."""
