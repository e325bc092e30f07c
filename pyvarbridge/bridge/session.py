"""The one embedded R: started on first use, and entered by one thread at a time."""

import importlib.util
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pyvarbridge.bridge import remedies
from pyvarbridge.bridge.convert import from_r, lending_functions, to_r
from pyvarbridge.core.errors import RError, RUnavailableError, RWarning, warn
from pyvarbridge.core.resources import resource_folder


@dataclass(frozen=True)
class _Session:
    lock: Any
    functions: Any


_starting = threading.Lock()
# A process can embed R only once, so a failure to start is remembered as its message.
_session: _Session | str | None = None
_versions: dict[str, str] = {}


def call(function: str, /, **arguments: Any) -> Any:
    """Call a function in r/ on plain data, and return plain data."""
    versions()
    return _call(function, arguments)


def versions() -> dict[str, str]:
    """Return the versions of R and its packages, or raise `RUnavailableError`."""
    if not _versions:
        found = _call("load_versions", {"packages": list(remedies.PACKAGES)})
        if found["problems"]:
            raise RUnavailableError(
                f"An R package does not load: {'; '.join(found['problems'])}. "
                + remedies.INSTALL_PACKAGES
            )
        _versions.update(zip(("R", *remedies.PACKAGES), found["versions"]))
    return dict(_versions)


def unavailable_reason() -> str | None:
    """Return None if the R engine works, and otherwise why it does not."""
    try:
        versions()
    except RUnavailableError as error:
        return str(error)
    return None


def _call(function: str, arguments: dict[str, Any]) -> Any:
    session = _started()
    # R objects are made, read and released inside this one statement, under the lock.
    with session.lock, _ctrl_c_held(), lending_functions():
        outcome = from_r(
            session.functions["guarded_call"](to_r(function), to_r(arguments))
        )
    for message in outcome["warnings"]:
        warn(f"R warned in {function}: {message}", RWarning)
    if "error" in outcome:
        raise RError(f"R failed in {function}: {outcome['error'][0].strip()}.")
    return outcome["value"]


def _started() -> _Session:
    global _session
    with _starting:
        if _session is None:
            _session = _start()
    if isinstance(_session, str):
        raise RUnavailableError(_session)
    return _session


def _start() -> _Session | str:
    missing = remedies.missing_r()
    if missing is not None:
        return " ".join(missing)
    try:
        if importlib.util.find_spec("rpy2") is None:
            return f"rpy2 is not installed. {remedies.SEE_DOCTOR}"
        return _embed()
    # An rpy2 built for another R fails with cffi's own error, not an ImportError.
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        return f"rpy2 cannot start R ({cause}). {remedies.SEE_DOCTOR}"


def _embed() -> _Session:
    from rpy2 import rinterface
    from rpy2.rinterface_lib import embedded, openrlib

    # rpy2's own lock, so that other users of rpy2 in this process are kept out too.
    with openrlib.rlock:
        if not embedded.isinitialized():
            with _ctrl_c_held(), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "R is not initialized by the main")
                warnings.filterwarnings("ignore", "Environment variable .* redefined")
                rinterface.initr()
        base = rinterface.baseenv
        functions = base["new.env"](parent=base)
        folder = resource_folder("r")
        own = [path for path in folder.glob("*/*.R") if path.parent.name != "port"]
        for path in [folder / "session.R", *sorted(own)]:
            base["sys.source"](to_r(str(path)), envir=functions)
    return _Session(openrlib.rlock, functions)


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Deliver Ctrl-C afterwards, to the handler that Python had before.

    Starting R replaces that handler. And the first Python code to run after a call is
    rpy2's finalisers, which would swallow the KeyboardInterrupt.
    """
    handler, pressed = signal.getsignal(signal.SIGINT), []
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pressed:
            signal.raise_signal(signal.SIGINT)
