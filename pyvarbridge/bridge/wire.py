"""What crosses the pipes between Python and R's process: plain data, pickled.

Python sends ("call", function, arguments), and gets ("outcome", its result).
In between, R may send ("ask", a lent function, a point), and get ("answer", a value).
"""

import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from numbers import Real
from typing import IO, Any, TypeAlias

#: Plain data on its way to or from R: arrays, texts, and lists and dicts of them.
RValue: TypeAlias = Any


@dataclass(frozen=True)
class Lent:
    """Stands for a Python function, which stays on its own side."""

    number: int


def packed(value: Any, lent: list[Callable[..., Any]]) -> Any:
    """Records become dicts, numbers and their tuples arrays, and functions `Lent`."""
    import numpy as np

    if value is None or isinstance(value, (bool, str, bytes)):
        return value
    if is_dataclass(value):
        value = {one.name: getattr(value, one.name) for one in fields(value)}
    elif isinstance(value, tuple) and hasattr(value, "_asdict"):
        value = value._asdict()
    if callable(value):
        lent.append(value)
        return Lent(len(lent) - 1)
    if isinstance(value, Mapping):
        return {name: packed(item, lent) for name, item in value.items()}
    nested = isinstance(value, tuple) and not all(isinstance(x, Real) for x in value)
    if isinstance(value, list) or nested:
        return [packed(item, lent) for item in value]
    return np.asarray(value, dtype=np.float64)


def send(pipe: IO[bytes], *message: Any) -> None:
    """The pipes have no buffer, which a forked child could flush a second time."""
    content = pickle.dumps(message, protocol=4)
    left = memoryview(len(content).to_bytes(8, "little") + content)
    while left:
        left = left[pipe.write(left) :]


def receive(pipe: IO[bytes]) -> Any:
    return pickle.loads(_read(pipe, int.from_bytes(_read(pipe, 8), "little")))


def _read(pipe: Any, count: int) -> bytearray:
    content = bytearray(count)
    left = memoryview(content)
    while left:
        if not (done := pipe.readinto(left)):
            raise EOFError
        left = left[done:]
    return content
