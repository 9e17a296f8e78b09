"""Trains the two networks on the simulated population. Only this needs PyTorch."""
