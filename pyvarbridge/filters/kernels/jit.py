"""Run a kernel compiled by numba or, while there is little to do, as plain Python.

Loading numba takes longer than a monthly update does without it. Both ways do the same
arithmetic in the same order. No kernel uses a function or a named tuple from another
file, because numba's cache would not notice a change to it.

Work is counted in steps. A step is one pass of an innermost loop.
"""

import logging
import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from types import FunctionType, SimpleNamespace
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from pyvarbridge.core.progress import progress

P = ParamSpec("P")
T = TypeVar("T")

#: Marks an index that cannot be negative, so that numba can vectorise its loop.
#: In compiled code it is `numpy.uint64`.
unsigned = int
# The steps that this process may still run as Python. It begins as the number that
# Python does in the time that numba takes to load.
_allowance = 600_000
# The steps that compiled code does in about a tenth of a second.
_SLICE = 100_000_000
_compiling = threading.Lock()


def _log(x: float) -> float:
    return math.log(x) if x > 0 else np.log(x)


# As in compiled code, an overflow or a zero gives an infinity and no exception.
_MATH = SimpleNamespace(**vars(math) | {"sqrt": np.sqrt, "log": _log})


class Kernel(Generic[P, T]):
    """Decorates a function on arrays. Calling it runs the compiled code.

    A named tuple reaches the compiled code as a plain tuple, so a kernel unpacks it.
    It may hold four arrays at most. That is because numba 0.56 recognises the type of
    an argument by a text, which it garbles beyond 40 bytes. Each array takes 8, and
    the names of the fields would count too. Many calls would then be slow.
    """

    def __init__(self, function: Callable[P, T]) -> None:
        self.function = function
        self._compiled: Callable[P, T] | None = None

    def __call__(self, *arguments: P.args, **named: P.kwargs) -> T:
        plain: Any = [
            tuple(value) if isinstance(value, tuple) else value for value in arguments
        ]
        if self._compiled is None:
            with _compiling, _announcing_compilation():
                # Another thread may have compiled it while this one waited.
                self._compiled = self._compiled or self._compile(plain)
        return self._compiled(*plain, **named)

    def costing(self, steps: int) -> Callable[P, T]:
        """Return the Python or the compiled function: the quicker for these `steps`."""
        global _allowance
        if steps > _allowance:
            return self
        _allowance -= steps
        return self._interpreted

    def in_slices(
        self, rows: int, steps: int
    ) -> Iterator[tuple[Callable[P, T], slice]]:
        """Yield the function to call and a slice of the rows, until all are done.

        Each row takes about `steps`. Compiled code cannot be interrupted, so Ctrl-C
        and the progress bar get their turn between the slices.
        """
        run = self.costing(rows * steps)
        length = max(1, _SLICE // steps)
        if rows <= length:
            yield run, slice(0, rows)
            return
        with progress("Filtering", rows) as show:
            for first in range(0, rows, length):
                yield run, slice(first, min(rows, first + length))
                show(first + length)

    def _interpreted(self, *arguments: P.args, **named: P.kwargs) -> T:
        plain = self._rebuild(lambda function: function, math=_MATH)
        with np.errstate(all="ignore"):
            return plain(*arguments, **named)

    def _compile(self, arguments: Iterable[object]) -> Callable[P, T]:
        """Compile for the types of the `arguments`, or load that from the cache."""
        import numba

        always_compile()
        types = tuple(map(numba.typeof, arguments))

        def compiled(cached: bool) -> Callable[P, T]:
            njit = numba.njit(
                cache=cached, nogil=True, error_model="numpy", no_cfunc_wrapper=True
            )
            dispatcher = self._rebuild(njit, unsigned=np.uint64)
            dispatcher.compile(types)
            return dispatcher

        try:
            return compiled(cached=True)
        except Exception:  # A cache that cannot be written or read fails in many ways.
            return compiled(cached=False)

    def _rebuild(self, wrap: Callable[[FunctionType], object], **names: object) -> Any:
        """Return what `wrap` makes of the function, in a copy of its module.

        In that copy, the kernels that it calls are wrapped too, and `names` are set.
        """
        namespace = self.function.__globals__ | names
        waiting = [self.function.__name__]
        for name in waiting:  # The list grows by the names that each kernel uses.
            kernel = namespace.get(name)
            if isinstance(kernel, Kernel):
                code = kernel.function.__code__
                namespace[name] = wrap(FunctionType(code, namespace))
                waiting += code.co_names
        return namespace[self.function.__name__]


def always_compile() -> None:
    """Run no more kernels as Python, since numba is loaded or will have to be."""
    global _allowance
    _allowance = -1


def _renew_lock() -> None:
    """A forked child must not inherit a lock that another thread holds."""
    global _compiling
    _compiling = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def _announcing_compilation() -> Iterator[None]:
    """Log a line if numba starts to compile inside this block."""
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, compiling: event.Event) -> None:
            _announce_once()

        def on_end(self, compiling: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


@cache
def _announce_once() -> None:
    text = "Compiling the filters, which takes some seconds and is done only once."
    logging.getLogger("pyvarbridge").info(text)
