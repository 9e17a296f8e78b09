"""The recorder process, and what it is told: takes, calibrations and cuffs."""
