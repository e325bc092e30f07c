"""Forecasts from rolling origins, and their accuracy."""
