"""Bytes, then a table, then its columns, then kinds of row, then quotes or positions."""
