"""What a running experiment shows: signals, results, readouts and alarms."""
