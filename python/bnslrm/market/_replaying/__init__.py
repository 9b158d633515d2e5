"""The walk through a history, and the hedges of single options and of held books."""
