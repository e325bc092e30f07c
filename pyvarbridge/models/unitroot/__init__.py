"""Unit-root and stationarity tests, and the differencing that they suggest."""
