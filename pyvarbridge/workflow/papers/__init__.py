"""The three papers' examples."""
