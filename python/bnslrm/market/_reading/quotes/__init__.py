"""From a table to each date's chain."""
