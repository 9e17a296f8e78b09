"""Small widgets, colours and timers that know nothing of haemodynamics."""
