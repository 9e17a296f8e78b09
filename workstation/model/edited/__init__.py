"""Results as users' edits and corrections leave them."""
