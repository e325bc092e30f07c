"""One statement of R to Python. The rules are in `base`, `tables` and `models`."""
