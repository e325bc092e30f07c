"""Unit-root tests, and tests on one or two series."""
