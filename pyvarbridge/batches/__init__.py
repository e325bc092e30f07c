"""One report for each group of a long table."""
