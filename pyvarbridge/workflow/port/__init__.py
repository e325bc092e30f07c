"""Check an R script call by call, and write it as Python."""
