"""Panels and menus that both the live and the review window have."""
