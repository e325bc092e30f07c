"""From a file's cells to one row for each period and one column for each series."""
