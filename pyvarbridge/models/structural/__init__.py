"""Shocks: what identifies them, and how the series respond to them."""
