"""The papers' four estimators with finite impulse responses."""
