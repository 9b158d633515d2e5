"""Which quotes to fit, and the report on a fit."""
