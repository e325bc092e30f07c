"""The VAR: its fit, order, tests, responses and filter."""
