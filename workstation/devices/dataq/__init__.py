"""DATAQ instruments."""
