"""The program that holds R: it embeds it through rpy2, and answers its parent's calls.

Its arguments are the parent's process id and a folder of its own for temporary files.
"""

import os
import shutil
import sys
import threading
import time
import warnings
from typing import Any, NoReturn

from pyvarbridge.bridge import remedies, wire
from pyvarbridge.core.resources import resource_folder


class Server:
    def __init__(self) -> None:
        self._requests = open(os.dup(0), "rb", buffering=0)
        self._replies = open(os.dup(1), "wb", buffering=0)
        # Whatever R or a profile reads or prints must stay off the pipes.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)

    def run(self) -> None:
        try:
            self._functions = _embed()
        # An rpy2 built for another R fails with cffi's own error, not an ImportError.
        except Exception as error:
            wire.send(self._replies, "failed", f"{type(error).__name__}: {error}")
            return
        loaded = self._call("load_versions", {"packages": list(remedies.PACKAGES)})
        wire.send(self._replies, "ready", loaded)
        self._serve()

    def _serve(self) -> Any:
        """Answer calls until an answer comes. A lent function may itself call R."""
        while True:
            try:
                kind, *message = wire.receive(self._requests)
                if kind == "answer":
                    return message[0]
                wire.send(self._replies, "outcome", self._call(*message))
            except (EOFError, OSError):
                _end()

    def _call(self, name: str, arguments: dict[str, Any]) -> Any:
        from rpy2 import rinterface

        from pyvarbridge.bridge.convert import from_r, to_r

        held = []  # R has only the address of a Python function.

        def function(lent: wire.Lent) -> Any:
            def ask(point: Any) -> Any:
                wire.send(self._replies, "ask", lent.number, from_r(point))
                return to_r(self._serve(), function)

            held.append(rinterface.rternalize(ask))
            return held[-1]

        given = to_r(name, function), to_r(arguments, function)
        return from_r(self._functions["guarded_call"](*given))


def _embed() -> Any:
    # The import asks an Rscript for a path. A profile's output would get into that.
    usual = dict(os.environ)
    os.environ.update(
        R_PROFILE_USER=os.devnull, R_PROFILE=os.devnull, R_DEFAULT_PACKAGES="NULL"
    )
    from rpy2 import rinterface

    for name in ("R_PROFILE_USER", "R_PROFILE", "R_DEFAULT_PACKAGES"):
        del os.environ[name]
    os.environ.update(usual)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Environment variable .* redefined")
        rinterface.initr()
    base, folder = rinterface.baseenv, resource_folder("r")
    functions = base["new.env"](parent=base)
    own = [path for path in folder.glob("*/*.R") if path.parent.name != "port"]
    for path in [folder / "session.R", *sorted(own)]:
        base["sys.source"](rinterface.StrSexpVector([str(path)]), envir=functions)
    return functions


def _follow(parent: int) -> None:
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
    shutil.rmtree(sys.argv[2], ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_follow, args=[int(sys.argv[1])], daemon=True).start()
    Server().run()
