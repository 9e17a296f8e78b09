"""Internal. Panels and forms that both the live and the review window use."""
