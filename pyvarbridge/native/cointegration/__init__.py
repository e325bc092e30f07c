"""Cointegration tests, and the error-correction model."""
