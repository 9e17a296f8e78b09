"""Internal. Estimators of stroke volume."""
