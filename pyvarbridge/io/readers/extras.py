"""Libraries that only some formats need."""

import importlib
from typing import Any

from pyvarbridge.core.errors import DataError


def optional(module: str, extra: str, what: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise DataError(
            f"{what} needs {module}, which the extra pyvarbridge[{extra}] brings. Run "
            f"`python -m pip install {module}`, or save the data as CSV."
        ) from None
