"""How a result was asked for, so that the other engine can be asked the same."""

import copy
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Recipe:
    """A call of `name` on `owner`: a module's name, or a result with that method."""

    owner: Any
    name: str
    given: tuple[Any, ...]
    named: dict[str, Any]

    def follow(self, engine: str) -> Any:
        if isinstance(self.owner, str):
            function = getattr(sys.modules[self.owner], self.name)
            return function(*self.given, **self.named | {"engine": engine})
        if not hasattr(self.owner, "engine"):  # A model that was given, not estimated.
            method = getattr(self.owner, self.name)
            return method(*self.given, **self.named | {"engine": engine})
        method = getattr(self.owner._repeated(engine), self.name)
        return method(*self.given, **self.named)


def repeatable(function: Callable[P, T]) -> Callable[P, T]:
    """Mark a method of a result, or a function with `engine=`, for `crosscheck`."""
    is_method = "." in function.__qualname__

    @wraps(function)
    def recording(*given: P.args, **named: P.kwargs) -> T:
        result = function(*given, **named)
        options = {name: _snapshot(value) for name, value in named.items()}
        if getattr(result, "seed", None) is not None:  # It is drawn, if none was given.
            options["seed"] = getattr(result, "seed")
        owner = given[0] if is_method else function.__module__
        arguments = tuple(map(_snapshot, given[is_method:]))
        vars(result)["_recipe"] = Recipe(owner, function.__name__, arguments, options)
        return result

    return recording


def _snapshot(value: Any) -> Any:
    """The caller may go on to change its table."""
    if isinstance(value, (pd.DataFrame, pd.Series, np.ndarray)):
        return value.copy()
    return copy.deepcopy(value) if isinstance(value, (list, dict)) else value
