"""Filter recursions on arrays, with their compiled kernels."""
