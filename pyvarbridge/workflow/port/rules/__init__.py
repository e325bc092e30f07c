"""For each R function: its Python, and the numbers to compare. See `call`."""
