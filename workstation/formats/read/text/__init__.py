"""Reads tables, workbooks and other text."""
