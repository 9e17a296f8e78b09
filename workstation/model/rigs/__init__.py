"""What a rig states: its channels, limits, cuffs and layout."""
