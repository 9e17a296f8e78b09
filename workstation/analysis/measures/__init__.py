"""Streams each channel through its measures, apart from the estimator."""
