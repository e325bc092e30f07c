"""Run the script in R: each statement's syntax and values, and its calls."""
