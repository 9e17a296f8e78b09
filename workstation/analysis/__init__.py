"""Internal. The plugin host: signal quality, reconstruction, beats and their process."""
