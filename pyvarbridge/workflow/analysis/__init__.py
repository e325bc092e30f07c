"""The whole analysis of a VAR, as a report shows it."""
