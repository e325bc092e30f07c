"""Functions that a ported program may need. Those that it uses are copied into it."""
