"""How a result was asked for, so that the other engine can be asked the same."""

import copy
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from pyvarbridge.core.options import EngineName

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Recipe:
    """A call that can be made again on either engine.

    Attributes
    ----------
    owner
        The name of the function's module, or the object whose method was called.
    name
        The name of the function or the method.
    given, named
        Copies of the positional arguments, and of the named ones.
    """

    owner: Any
    name: str
    given: tuple[object, ...]
    named: dict[str, object]

    def follow(self, engine: EngineName) -> object:
        """Make the call again on `engine`, and return its result."""
        owner = self.owner
        if hasattr(owner, "engine"):
            # A method of an estimate runs on the engine that made the estimate.
            method = getattr(owner._repeated(engine), self.name)
            return method(*self.given, **self.named)
        if isinstance(owner, str):
            owner = sys.modules[owner]
        function = getattr(owner, self.name)
        return function(*self.given, **self.named | {"engine": engine})


def recipe_of(result: object) -> Recipe | None:
    """Return the call that made `result`, if that was `repeatable`."""
    return vars(result).get("_recipe")


def repeatable(function: Callable[P, T]) -> Callable[P, T]:
    """Let a function's result record its own call, so that `crosscheck` can repeat it.

    It suits a function or method that takes `engine=`, and a method of an estimate.
    """
    is_method = "." in function.__qualname__

    @wraps(function)
    def recording(*given: P.args, **named: P.kwargs) -> T:
        result = function(*given, **named)
        options = {name: _snapshot(value) for name, value in named.items()}
        seed = getattr(result, "seed", None)
        if seed is not None:  # It was drawn, if none was given.
            options["seed"] = seed
        owner = given[0] if is_method else function.__module__
        arguments = given[1:] if is_method else given[:]
        copies = tuple(_snapshot(argument) for argument in arguments)
        vars(result)["_recipe"] = Recipe(owner, function.__name__, copies, options)
        return result

    return recording


def _snapshot(value: object) -> object:
    """Copy a table, a list or a dict, since the caller may go on to change it."""
    if isinstance(value, (pd.DataFrame, pd.Series, np.ndarray)):
        return value.copy()
    if isinstance(value, (list, dict)):
        return copy.deepcopy(value)
    return value
