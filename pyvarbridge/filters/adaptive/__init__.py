"""The adaptive method: learning regressions for each series, averaged."""
