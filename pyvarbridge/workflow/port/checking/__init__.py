"""Run the Python, and compare each value with R's."""
