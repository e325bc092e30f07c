"""Rows that arrive for a kept model: where they belong, and whether they are sound.

- `placing` gives the user's rows the model's columns and its kind of time label.
- `absorbing` then runs the update. Its docstring lists the steps, which use the rest.
- `merging` lays the rows over the recent ones.
- `dates` recognises a mistyped year, and `units` a new base or other units.
- `relearning` starts a model again from its first row.
"""
