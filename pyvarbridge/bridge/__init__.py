"""The R engine, and the only importer of rpy2."""
