"""From bytes to cells: text, workbooks, JSON, frames and archives."""
