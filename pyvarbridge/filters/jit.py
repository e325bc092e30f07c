"""Compilation by numba. Only the kernel modules import this one."""

import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event


class _Announcer(event.Listener):
    """Say once that a kernel is being compiled. One from the cache raises no event."""

    said = False

    def on_start(self, compiling: Any) -> None:
        # The listener hears everyone's functions, and some have no module.
        module = compiling.data["dispatcher"].py_func.__module__
        if str(module).startswith("pyvarbridge.") and not self.said:
            self.said = True
            logging.getLogger("pyvarbridge").info(
                "Compiling the filters, which takes some seconds and is done only once."
            )

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder can be written, so compile on every run.
        return numba.njit(**options)(function)
