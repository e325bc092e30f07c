"""How the program ends. Status 1 is kept for engines that disagree."""

import atexit
import ctypes
import errno
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

import click

from pyvarbridge.cli.terminal import BAD_INPUT, FAULT, INTERRUPTED, MACHINE, NO_R, note
from pyvarbridge.core.errors import PyVarBridgeError, RError, RUnavailableError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_NO_MEMORY = "This needs more memory than there is. Use fewer rows or lags."


@contextmanager
def in_one_line() -> Iterator[None]:
    """Turn an error into a line and a status. click would end most of them with 1."""
    try:
        yield
    except (click.UsageError, click.exceptions.Exit):
        raise
    except (KeyboardInterrupt, click.Abort):
        _end("Interrupted.", INTERRUPTED)
    except Exception as error:
        if os.environ.get("PYVARBRIDGE_TRACEBACK"):
            traceback.print_exc()
        text, status = _explain(error)
        _end(f"Error: {text}", status)


def run_to_the_end(program: Callable[[], object]) -> NoReturn:
    """Run as the process's own program, and leave without Python's slow clean-up.

    OpenBLAS calls C's exit(1) when it gets no memory, which would read as engines that
    disagree. So from here on, C's exit gives the status for the machine's failures, and
    every other way out avoids it by `os._exit`.
    """
    status = FAULT

    def leave() -> None:
        flushed = _flush_output()
        os._exit(MACHINE if status == 0 and not flushed else status)

    atexit.register(leave)  # Those that are registered later run before it.
    with suppress(AttributeError, OSError, TypeError):
        library = ctypes.CDLL(None)
        library["__cxa_atexit"](library._exit, ctypes.c_void_p(MACHINE), None)
    # A name must print even if the terminal's encoding lacks its letters.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with in_one_line():
            program()
        status = 0
    except SystemExit as end:
        status = end.code if isinstance(end.code, int) else 0
    sys.exit(status)


def _flush_output() -> bool:
    """Flush standard output and error, and tell whether both took it."""
    flushed = True
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except (OSError, ValueError):
            flushed = False
    return flushed


def _explain(error: Exception) -> tuple[str, int]:
    """Return the line to print for an error, and the exit status."""
    if isinstance(error, (RUnavailableError, RError)):
        return str(error), NO_R
    if isinstance(error, PyVarBridgeError):
        disk_full = getattr(error.__context__, "errno", None) in _NO_ROOM
        return str(error), MACHINE if disk_full else BAD_INPUT
    if isinstance(error, MemoryError) or getattr(error, "errno", 0) == errno.ENOMEM:
        return _NO_MEMORY, MACHINE
    cause = f"{type(error).__name__}: {' '.join(str(error).split())[-300:]}"
    if isinstance(error, OSError):
        return f"{cause}. Check the disk, and where the output goes.", MACHINE
    if isinstance(error, (ImportError, SystemError)) or "new thread" in cause:
        return (
            f"A library did not load ({cause}). Check the memory and the installation.",
            MACHINE,
        )
    place = traceback.extract_tb(error.__traceback__)[-1]
    text = (
        f"This is a fault in pyvarbridge ({cause}, in {Path(place.filename).name}, "
        f"line {place.lineno}). Set PYVARBRIDGE_TRACEBACK=1 for the details, and "
        "report them."
    )
    return text, FAULT


def _end(text: str, status: int) -> NoReturn:
    with suppress(OSError):
        note(text)
    sys.exit(status)
