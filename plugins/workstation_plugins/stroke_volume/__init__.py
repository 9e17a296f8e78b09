"""Estimators of stroke volume."""
