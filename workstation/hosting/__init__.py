"""Finds plugins, and runs them in processes of their own."""
