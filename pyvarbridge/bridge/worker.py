"""The program that holds R: it embeds it through rpy2, and answers its parent's calls.

Its arguments are the parent's process id and a folder of its own for temporary files.
"""

import os
import shutil
import sys
import threading
import time
import warnings
from typing import TYPE_CHECKING, NoReturn

from pyvarbridge.bridge import remedies, wire
from pyvarbridge.bridge.wire import RList, RValue
from pyvarbridge.core.resources import resource_folder

if TYPE_CHECKING:
    from rpy2.rinterface import Sexp

# The import of rpy2 asks an Rscript for a path. With these settings, no profile prints
# into the answer.
_QUIET_R = {
    "R_PROFILE_USER": os.devnull,
    "R_PROFILE": os.devnull,
    "R_DEFAULT_PACKAGES": "NULL",
}


class Server:
    """Answers the messages of `wire` that come on standard input."""

    def __init__(self) -> None:
        self._requests = open(os.dup(0), "rb", buffering=0)
        self._replies = open(os.dup(1), "wb", buffering=0)
        # Whatever R or a profile reads or prints must stay off the pipes.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)

    def run(self) -> None:
        """Start R, tell the parent whether that worked, and serve it until it goes."""
        try:
            self._functions = _start_r()
        # An rpy2 built for another R fails with cffi's own error, not an ImportError.
        except Exception as error:
            wire.send(self._replies, "failed", f"{type(error).__name__}: {error}")
            return
        loaded = self._call("load_versions", {"packages": list(remedies.PACKAGES)})
        wire.send(self._replies, "ready", loaded)
        self._serve()

    def _serve(self) -> RValue:
        """Run calls until a callback's answer comes. A callback may itself call R."""
        while True:
            try:
                kind, *message = wire.receive(self._requests)
                if kind == "answer":
                    return message[0]
                wire.send(self._replies, "outcome", self._call(*message))
            except (EOFError, OSError):
                _end()

    def _call(self, name: str, arguments: RList) -> RValue:
        """Run R's function `name`, and return its value, error and warnings."""
        from rpy2 import rinterface

        from pyvarbridge.bridge.convert import from_r, to_r

        # R has only the address of a Python function, so it must be kept alive here.
        kept_alive = []

        def make_function(callback: wire.Callback) -> "Sexp":
            def ask_parent(point: "Sexp") -> "Sexp":
                wire.send(self._replies, "ask", callback.number, from_r(point))
                return to_r(self._serve(), make_function)

            function = rinterface.rternalize(ask_parent)
            kept_alive.append(function)
            return function

        r_name = to_r(name, make_function)
        r_arguments = to_r(arguments, make_function)
        return from_r(self._functions["guarded_call"](r_name, r_arguments))


def _start_r() -> "Sexp":
    """Start R in this process, and return an environment with the functions in r/."""
    users_environment = dict(os.environ)
    os.environ.update(_QUIET_R)
    from rpy2 import rinterface

    for name in _QUIET_R:
        del os.environ[name]
    os.environ.update(users_environment)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Environment variable .* redefined")
        rinterface.initr()
    base = rinterface.baseenv
    folder = resource_folder("r")
    functions = base["new.env"](parent=base)
    scripts = [path for path in folder.glob("*/*.R") if path.parent.name != "port"]
    for path in [folder / "session.R", *sorted(scripts)]:
        base["sys.source"](rinterface.StrSexpVector([str(path)]), envir=functions)
    return functions


def _end_with_parent(parent: int) -> None:
    """End when the parent does, however it ends and whatever R is doing."""
    if sys.platform == "win32":
        import _winapi

        handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.2)
    _end()


def _end() -> NoReturn:
    temporary_folder = sys.argv[2]
    shutil.rmtree(temporary_folder, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    parent_id = int(sys.argv[1])
    threading.Thread(target=_end_with_parent, args=[parent_id], daemon=True).start()
    Server().run()
