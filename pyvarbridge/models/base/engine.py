"""Choose an engine by name."""

from pyvarbridge.bridge import engine as r_engine
from pyvarbridge.bridge import session
from pyvarbridge.core.engine import Engine
from pyvarbridge.core.options import ENGINES, check_choice
from pyvarbridge.native import engine as native_engine

ENGINE_WORDS = {"r": "in R", "native": "in Python"}


def get_engine(name: str) -> Engine:
    """``"auto"`` is R where it works. ``"r"`` raises rather than fall back."""
    if check_choice("engine", name, ENGINES) == "auto":
        name = "native" if session.unavailable_reason() else "r"
    if name == "native":
        return native_engine
    session.versions()
    return r_engine
