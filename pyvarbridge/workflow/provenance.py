"""What a reader needs to repeat an analysis: versions, and a hash of the data."""

import hashlib
import platform
from functools import cache

import pandas as pd

from pyvarbridge.bridge.doctor import installed_version
from pyvarbridge.core.version import __version__
from pyvarbridge.io.documents import to_json

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "statsmodels")
_version = cache(installed_version)


def versions(of_r: dict[str, str]) -> dict[str, str]:
    libraries = (*_LIBRARIES, "rpy2") if of_r else _LIBRARIES
    return {
        "pyvarbridge": __version__,
        "Python": platform.python_version(),
        **{name: _version(name) or "unknown" for name in libraries},
        **of_r,
    }


def data_hash(*frames: pd.DataFrame) -> str:
    """SHA-256 of names, times and values: the same however the file was saved."""
    digest = hashlib.sha256()
    for frame in frames:
        if not frame.empty:
            digest.update(to_json(frame).encode())
    return digest.hexdigest()
