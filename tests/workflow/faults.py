"""Plant a fault in what an engine computes."""

import dataclasses

import numpy as np

from pyvarbridge.bridge import session
from pyvarbridge.core.errors import RError
from pyvarbridge.models.base.engine import Engine


def spoil(monkeypatch, function, change):
    """Pass whatever the native engine's `function` returns through `change`."""
    original = Engine.run

    def run(engine, called, *given):
        found = original(engine, called, *given)
        meant = (engine.name, called.__name__) == ("native", function)
        return change(found) if meant else found

    monkeypatch.setattr(Engine, "run", run)


def spoil_in_r(monkeypatch, function, change):
    """Pass whatever R's `function` returns through `change`."""
    original = session._call

    def call(called, arguments):
        found = original(called, arguments)
        return change(found) if called == function else found

    monkeypatch.setattr(session, "_call", call)


def fail_in_r(monkeypatch, function, when=lambda arguments: True):
    """Let R's `function` stop with an error, on the arguments that `when` picks."""
    original = session._call

    def call(called, arguments):
        if called == function and when(arguments):
            raise RError(f"R failed in {function}: planted.")
        return original(called, arguments)

    monkeypatch.setattr(session, "_call", call)


def corrupt(monkeypatch, function, field, position=-1, factor=1 + 1e-6):
    """Change one value in what a function of the native engine returns."""

    def spoiled(record):
        if isinstance(record, list):
            return [*record[:-1], spoiled(record[-1])]
        value = np.array(getattr(record, field) if field else record)
        value.flat[position] *= factor
        if not field:
            return value
        return dataclasses.replace(
            record, **{field: value if value.ndim else value[()]}
        )

    spoil(monkeypatch, function, spoiled)


def leaves(value, path=()):
    """Yield the path to each array or number that is not whole, with its values."""
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        for key, item in value.items():
            yield from leaves(item, (*path, key))
    elif isinstance(value, (list, tuple)):
        for position, item in enumerate(value):
            yield from leaves(item, (*path, position))
    elif isinstance(value, (float, np.ndarray)):
        if (np.nan_to_num(np.abs(value)) % 1).any():
            yield path, value


def scaled(value, path, factor):
    """Return a copy of `value` in which the leaf at `path` is multiplied."""
    if not path:
        return value * factor
    key, rest = path[0], path[1:]
    if dataclasses.is_dataclass(value):
        changed = scaled(getattr(value, key), rest, factor)
        return dataclasses.replace(value, **{key: changed})
    if isinstance(value, dict):
        return value | {key: scaled(value[key], rest, factor)}
    return type(value)(
        scaled(item, rest, factor) if position == key else item
        for position, item in enumerate(value)
    )
