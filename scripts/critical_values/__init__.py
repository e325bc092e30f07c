"""Tests of every table of critical values, by simulating its null hypothesis."""
