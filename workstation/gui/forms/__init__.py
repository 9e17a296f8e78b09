"""Dialogs that both the live and the review window open."""
