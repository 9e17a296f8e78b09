"""Which samples of each line can be trusted, and what is wrong with the others."""
