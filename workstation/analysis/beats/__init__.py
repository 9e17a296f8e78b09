"""Internal. Finds the beats with the valve network, and measures each one."""
