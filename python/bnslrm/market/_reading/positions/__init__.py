"""From a table to a book."""
