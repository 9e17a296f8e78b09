"""Watches the animal, and raises alarms that need no analysis."""
