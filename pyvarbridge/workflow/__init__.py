"""Whole jobs built from the models."""
