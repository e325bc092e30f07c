"""Example data."""

from pyvarbridge.io.examples import kenya_agriculture

__all__ = ["kenya_agriculture"]
