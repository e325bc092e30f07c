"""One state-space model for each column of a table."""
