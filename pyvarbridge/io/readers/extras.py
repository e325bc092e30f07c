"""Libraries that only some formats need."""

import importlib
from types import ModuleType

from pyvarbridge.core.errors import DataError


def import_extra(module: str, extra: str, what: str) -> ModuleType:
    """Import `module`, or say that `what` needs it and which `extra` brings it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise DataError(
            f"{what} needs {module}, which the extra pyvarbridge[{extra}] brings. Run "
            f"`python -m pip install {module}`, or save the data as CSV."
        ) from None
