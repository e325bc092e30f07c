"""The program, its saved values, and which files are ours to replace."""
