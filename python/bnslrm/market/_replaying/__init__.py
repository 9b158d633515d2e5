"""One date of a replay, its baselines, and its scores."""
