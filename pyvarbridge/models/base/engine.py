"""The two engines, and the one way in which a statistic is computed on either."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ParamSpec, TypeVar

from pyvarbridge.bridge import session
from pyvarbridge.bridge.counterpart import counterpart
from pyvarbridge.core.options import ENGINES, check_choice

P = ParamSpec("P")
T = TypeVar("T")

ENGINE_WORDS = {"r": "in R", "native": "in Python"}


@dataclass(frozen=True)
class Engine:
    name: str

    def run(self, function: Callable[P, T], *given: P.args, **named: P.kwargs) -> T:
        """Call a native function on checked input or, on R, its namesake in r/."""
        if self.name == "r":
            return counterpart(function, *given, **named)
        return function(*given, **named)


def get_engine(name: str) -> Engine:
    """``"auto"`` is R where it works. ``"r"`` raises rather than fall back."""
    if check_choice("engine", name, ENGINES) == "auto":
        name = "native" if session.unavailable_reason() else "r"
    if name == "r":
        session.versions()
    return Engine(name)
