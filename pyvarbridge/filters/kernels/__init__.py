"""The loops over rows, written so that numba can compile them."""
