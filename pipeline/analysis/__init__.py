"""What `plan`, `resample` and `diagnose` do between their options and their output."""
