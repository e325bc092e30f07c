"""Calls to R. Its process starts on first use, and serves one thread at a time."""

import atexit
import importlib.util
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from pyvarbridge.bridge import remedies
from pyvarbridge.bridge.process import Ended, RProcess
from pyvarbridge.bridge.wire import RList, RValue
from pyvarbridge.core.errors import RError, RUnavailableError, RWarning, warn

_lock = threading.RLock()
_process: RProcess | None = None
# What the first start found: the versions, or why R cannot be used.
_found: dict[str, str] | str | None = None
_set_aside: ContextVar[str | None] = ContextVar("set_aside", default=None)


class RDied(RError):
    """R's process ended during a call. The next call gets a new one."""


def call(function: str, /, **arguments: RValue) -> RValue:
    """Call a function in r/ on plain data, and return plain data."""
    versions()
    return _call(function, arguments)


def versions() -> dict[str, str]:
    """Return the versions of R and its packages, or raise `RUnavailableError`."""
    global _found
    if _found is None:
        with _lock:
            _found = _found or _first_start()
    found = _set_aside.get() or _found
    if isinstance(found, str):
        raise RUnavailableError(found)
    return dict(found)


def unavailable_reason() -> str | None:
    """Return None if the R engine works, and otherwise why it does not."""
    try:
        versions()
    except RUnavailableError as error:
        return str(error)
    return None


def start_early() -> None:
    """Let R start while Python does something else."""
    with _lock, suppress(OSError):
        if _found is None and _missing_software() is None:
            _running_process()


@contextmanager
def set_aside(reason: str) -> Iterator[None]:
    """Make R count as unavailable, for `reason`, within a ``with`` block."""
    before = _set_aside.set(reason)
    try:
        yield
    finally:
        _set_aside.reset(before)


def _call(function: str, arguments: RList) -> RValue:
    """Make the call, and turn R's warnings and errors into Python's."""
    try:
        with _in_use() as process:
            kind, cause = process.greeting()
            if kind == "failed":
                raise Ended(f"R did not start again ({cause})")
            outcome = process.call(function, arguments)
    except Ended as error:
        raise RDied(
            f"R failed in {function}: {error}. It may have run out of memory. Try "
            "again, or use the native engine."
        ) from None
    for message in outcome["warnings"]:
        warn(f"R warned in {function}: {message}", RWarning)
    if "error" in outcome:
        raise RError(f"R failed in {function}: {outcome['error'][0].strip()}.")
    return outcome["value"]


@contextmanager
def _in_use() -> Iterator[RProcess]:
    """Give the process to one thread. A call cut short, as by Ctrl-C, ends it."""
    with _lock:
        try:
            process = _running_process()
        except OSError as error:
            raise Ended(f"R's process cannot be started ({error})") from None
        try:
            yield process
        except BaseException:
            process.stop()
            raise


def _running_process() -> RProcess:
    global _process
    if _process is None or not _process.alive:
        _stop()
        _process = RProcess()
    return _process


def _missing_software() -> str | None:
    """Return the problem and its remedy if R or rpy2 is not installed."""
    missing = remedies.missing_r()
    if missing:
        return f"{missing.problem} {missing.remedy}"
    if importlib.util.find_spec("rpy2") is None:
        return f"rpy2 is not installed. {remedies.SEE_DOCTOR}"
    return None


def _first_start() -> dict[str, str] | str:
    """Start R, and return the versions, or else the reason why R cannot be used."""
    missing = _missing_software()
    if missing:
        return missing
    try:
        with _in_use() as process:
            kind, outcome = process.greeting()
            if kind == "failed":
                raise Ended(outcome)
            if "error" in outcome:
                raise Ended(outcome["error"][0])
    except Ended as error:
        return f"rpy2 cannot start R ({error}). {remedies.SEE_DOCTOR}"
    problems = "; ".join(outcome["value"]["problems"])
    if problems:
        return f"An R package does not load: {problems}. {remedies.INSTALL_PACKAGES}"
    return dict(zip(("R", *remedies.PACKAGES), outcome["value"]["versions"]))


@atexit.register
def _stop() -> None:
    if _process is not None:
        _process.stop()


def _after_fork() -> None:
    """Give a forked child its own lock, and leave the running R to the parent."""
    global _lock, _process
    if _process is not None:
        _process.let_go()
    _lock = threading.RLock()
    _process = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
