"""Estimators of aortic pressure from arterial lines."""
