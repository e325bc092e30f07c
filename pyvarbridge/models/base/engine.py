"""The two engines, and the one way in which a statistic is computed on either."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import ParamSpec, TypeVar

from pyvarbridge.bridge import session
from pyvarbridge.bridge.counterpart import counterpart
from pyvarbridge.core.options import ENGINES, EngineName, check_choice

P = ParamSpec("P")
T = TypeVar("T")

ENGINE_WORDS = {"r": "in R", "native": "in Python"}

_python_first: ContextVar[bool] = ContextVar("python_first", default=False)


@dataclass(frozen=True)
class Engine:
    name: EngineName

    @property
    def other_name(self) -> EngineName:
        """The name of the engine that checks this one."""
        return "native" if self.name == "r" else "r"

    def run(self, function: Callable[P, T], *given: P.args, **named: P.kwargs) -> T:
        """Call a native function on checked input or, on R, its namesake in r/."""
        if self.name == "r":
            return counterpart(function, *given, **named)
        return function(*given, **named)


def get_engine(name: str) -> Engine:
    """``"auto"`` is R where it works. ``"r"`` raises rather than fall back."""
    if check_choice("engine", name, ENGINES) == "auto":
        in_python = _python_first.get() or session.unavailable_reason()
        name = "native" if in_python else "r"
    if name == "r":
        session.versions()
    return Engine(name)


@contextmanager
def python_first() -> Iterator[None]:
    """Within this, ``"auto"`` means Python. R can still be asked for by name."""
    token = _python_first.set(True)
    try:
        yield
    finally:
        _python_first.reset(token)
