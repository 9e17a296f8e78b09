"""Reads a cuff's deflation, for the cuff estimators and the recorder's protocol alike."""
