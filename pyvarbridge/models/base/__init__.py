"""What every subject shares: results, samples, checks of input and the engine."""
