"""The two engines, and the one way in which a statistic is computed on either."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import ParamSpec, TypeVar

from pyvarbridge.bridge import session
from pyvarbridge.bridge.counterpart import counterpart
from pyvarbridge.core.options import ENGINES, EngineName, EngineOption, check_choice

P = ParamSpec("P")
T = TypeVar("T")

ENGINE_WORDS = {"r": "in R", "native": "in Python"}

_python_first: ContextVar[bool] = ContextVar("python_first", default=False)


@dataclass(frozen=True)
class Engine:
    """R or Python, as the place where a statistic is computed."""

    name: EngineName

    def run(self, function: Callable[P, T], *given: P.args, **named: P.kwargs) -> T:
        """Call a native function on checked input or, on R, its namesake in r/."""
        if self.name == "r":
            return counterpart(function, *given, **named)
        return function(*given, **named)


def get_engine(name: EngineOption) -> Engine:
    """Return the engine of that name. ``"auto"`` is R where R works, and else Python.

    ``"r"`` raises `RUnavailableError` if R does not work.
    """
    name = check_choice("engine", name, ENGINES)
    if name == "auto":
        in_python = _python_first.get() or session.unavailable_reason()
        return Engine("native" if in_python else "r")
    if name == "r":
        session.versions()
    return Engine(name)


def other_engine(name: EngineName) -> EngineName:
    """Return the name of the engine that checks the one called `name`."""
    return "native" if name == "r" else "r"


@contextmanager
def python_first() -> Iterator[None]:
    """Within this, ``"auto"`` means Python. R can still be asked for by name."""
    token = _python_first.set(True)
    try:
        yield
    finally:
        _python_first.reset(token)
