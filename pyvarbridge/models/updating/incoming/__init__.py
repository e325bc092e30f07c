"""Rows that arrive for a kept model: where they belong, and whether they are sound."""
