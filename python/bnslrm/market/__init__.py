"""From files of quotes and positions to a fitted model."""
