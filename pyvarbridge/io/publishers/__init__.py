"""One small reader for each layout that a publisher's own marks make certain."""
