"""Simulated paths, and the estimates and backtests that are made from them."""
