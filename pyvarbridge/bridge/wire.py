"""What crosses the pipes between Python and R's process: plain data, pickled.

Each message is a tuple whose first item says what it is. R's process begins with
("ready", the outcome of loading its packages) or ("failed", the cause). Python then
sends ("call", function, arguments), and gets ("outcome", its result). In between, R may
send ("ask", a callback's number, a point), and get ("answer", a value).
"""

import io
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from numbers import Real
from typing import Any, TypeAlias

#: Plain data on its way to or from R: arrays, texts, and lists and dicts of them.
RValue: TypeAlias = Any
#: One of R's named lists.
RList: TypeAlias = dict[str, RValue]
Message: TypeAlias = tuple[RValue, ...]

# A message is preceded by its length, in so many bytes.
_LENGTH_BYTES = 8


@dataclass(frozen=True)
class Callback:
    """Stands for a Python function, which stays on its own side for R to call."""

    number: int


def pack(value: RValue, callbacks: list[Callable[[RValue], RValue]]) -> RValue:
    """Reduce `value` to what can go to R.

    Records become dicts, and numbers and tuples of numbers become arrays. A function is
    added to `callbacks`, and a `Callback` goes in its place.
    """
    import numpy as np

    if value is None or isinstance(value, (bool, str, bytes)):
        return value
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    elif isinstance(value, tuple) and hasattr(value, "_asdict"):
        value = value._asdict()
    if callable(value):
        callbacks.append(value)
        return Callback(len(callbacks) - 1)
    if isinstance(value, Mapping):
        return {name: pack(item, callbacks) for name, item in value.items()}
    if isinstance(value, tuple) and not all(isinstance(item, Real) for item in value):
        value = list(value)
    if isinstance(value, list):
        return [pack(item, callbacks) for item in value]
    return np.asarray(value, dtype=np.float64)


def send(pipe: io.FileIO, *message: RValue) -> None:
    """Write one whole message.

    The pipe must have no buffer, because a forked child could flush it a second time.
    """
    content = pickle.dumps(message, protocol=4)
    unsent = memoryview(len(content).to_bytes(_LENGTH_BYTES, "little") + content)
    while unsent:
        sent = pipe.write(unsent)
        unsent = unsent[sent:]


def receive(pipe: io.FileIO) -> Message:
    """Wait for one whole message. Raise EOFError if the other side has gone."""
    length = int.from_bytes(_read_exactly(pipe, _LENGTH_BYTES), "little")
    return pickle.loads(_read_exactly(pipe, length))


def _read_exactly(pipe: io.FileIO, count: int) -> bytearray:
    content = bytearray(count)
    unfilled = memoryview(content)
    while unfilled:
        received = pipe.readinto(unfilled)
        if not received:
            raise EOFError
        unfilled = unfilled[received:]
    return content
