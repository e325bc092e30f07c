"""The VAR's statistics, by the conventions of vars."""
