"""Estimators of aortic pressure from two cuffs."""
