"""What to be wary of in an analysis, and what to do about it."""
