"""Internal. The scrolling chart and the trends."""
