"""Run a kernel compiled by numba or, while there is little to do, as plain Python.

Loading numba takes longer than a monthly update does without it. Both ways do the same
arithmetic in the same order. No kernel calls one in another file, because numba's cache
would not notice a change to it.
"""

import logging
import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from pyvarbridge.core.progress import progress

#: With an index that cannot be negative, numba lets the processor take several at once.
unsigned: Any = int
# Passes of an innermost loop: those that Python does in the time that numba takes to
# load, and those that compiled code does in about a tenth of a second.
_allowance, _SLICE = 600_000, 100_000_000
_compiling = threading.Lock()
# As in compiled code, an overflow or a zero gives an infinity and no exception.
_MATH = SimpleNamespace(
    **vars(math)
    | {"sqrt": np.sqrt, "log": lambda x: math.log(x) if x > 0 else np.log(x)}
)


class Kernel:
    """Decorates a function on arrays. Calling it runs the compiled code."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._compiled: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is None:
            with _compiling, _announced():
                self._compiled = self._compiled or self._compile(arguments)
        return self._compiled(*arguments)

    def costing(self, steps: int) -> Callable[..., Any]:
        """The quicker way to do about so many passes of an innermost loop."""
        global _allowance
        if steps > _allowance:
            return self
        _allowance -= steps
        return self._interpreted

    def in_slices(
        self, rows: int, steps: int
    ) -> Iterator[tuple[Callable[..., Any], slice]]:
        """Cut rows of so many `steps` each, so that Ctrl-C and a bar get their turn."""
        run, length = self.costing(rows * steps), max(1, _SLICE // steps)
        if rows <= length:
            yield run, slice(0, rows)
            return
        with progress("Filtering", rows) as show:
            for first in range(0, rows, length):
                yield run, slice(first, min(rows, first + length))
                show(first + length)

    def _interpreted(self, *arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return self._among(lambda plain: plain, math=_MATH)(*arguments)

    def _compile(self, arguments: tuple[Any, ...]) -> Any:
        import numba

        always_compile()
        types = tuple(map(numba.typeof, arguments))
        for kept in (True, False):
            options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
            try:
                found = self._among(
                    numba.njit(cache=kept, **options), unsigned=np.uint64
                )
                found.compile(types)
                break
            except (
                Exception
            ):  # A cache that cannot be written or read, however it shows.
                if not kept:
                    raise
        return found

    def _among(self, wrap: Callable[[Any], Any], **others: Any) -> Any:
        """This function, in a copy of its module where those it calls are wrapped."""
        names, waiting = self.function.__globals__ | others, [self.function.__name__]
        for name in waiting:
            if isinstance(kernel := names.get(name), Kernel):
                names[name] = wrap(FunctionType(kernel.function.__code__, names))
                waiting += kernel.function.__code__.co_names
        return names[waiting[0]]


def always_compile() -> None:
    """For a process that has loaded numba, or will have to."""
    global _allowance
    _allowance = -1


def _after_fork() -> None:
    global _compiling
    _compiling = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@contextmanager
def _announced() -> Iterator[None]:
    """Say so if the cache does not have the kernel. The listener is gone afterwards."""
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, compiling: Any) -> None:
            _say_once()

        def on_end(self, compiling: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


@cache
def _say_once() -> None:
    text = "Compiling the filters, which takes some seconds and is done only once."
    logging.getLogger("pyvarbridge").info(text)
