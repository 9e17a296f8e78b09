"""Runs an aortic estimator, and joins its results into one trace."""
