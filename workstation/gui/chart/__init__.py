"""The chart and the trends, and how the user drives them."""
