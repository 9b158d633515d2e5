"""One date of a replay, and its baselines."""
