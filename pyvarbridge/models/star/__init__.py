"""The smooth-transition model."""
