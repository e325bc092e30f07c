"""The version of the package.

It must differ for every release, because a batch keeps the reports that the same
version made.
"""

__version__ = "0.3.0"
