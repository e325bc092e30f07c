"""One process that holds R, as its parent sees it."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import Any

from pyvarbridge.bridge import remedies, wire


class Ended(Exception):
    """The process has gone. The text says how."""


class RProcess:
    """It starts in the current folder, so a project's .Rprofile or renv applies."""

    def __init__(self) -> None:
        self._folder = tempfile.mkdtemp(prefix="pyvarbridge-")
        self._log = os.path.join(self._folder, "output")
        variables = {
            "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
            "TMPDIR": self._folder,
            "R_HOME": remedies.r_home() or "",
        }
        # The package may have been found in the current folder, which -P leaves out.
        start = "import sys, runpy; sys.path.append(sys.argv.pop()); runpy.run_module"
        start += "('pyvarbridge.bridge.worker', run_name='__main__')"
        root = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
        with open(self._log, "wb") as log:
            self._child: Any = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-c",
                    start,
                    str(os.getpid()),
                    self._folder,
                    root,
                ],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={**os.environ, **{k: x for k, x in variables.items() if x}},
                start_new_session=True,  # A Ctrl-C is for the parent to act on.
            )
        self._greeting: Any = None

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def greeting(self) -> tuple[str, Any]:
        """Wait for "ready" with the versions, or for "failed" with the cause."""
        self._greeting = self._greeting or self._exchange()
        return self._greeting

    def call(self, function: str, arguments: dict[str, Any]) -> Any:
        lent: list[Callable[..., Any]] = []
        reply = self._exchange("call", function, wire.packed(arguments, lent))
        while reply[0] == "ask":
            reply = self._exchange(
                "answer", wire.packed(lent[reply[1]](reply[2]), lent)
            )
        return reply[1]

    def stop(self) -> None:
        """R holds nothing that needs saving. What it has started ends with it."""
        if self.alive and sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.killpg(self._child.pid, signal.SIGKILL)
        self._child.kill()
        self._child.wait()
        self.let_go()
        shutil.rmtree(self._folder, ignore_errors=True)

    def let_go(self) -> None:
        """Close this side's pipes. A forked child so leaves R to its parent."""
        self._child.stdin.close()
        self._child.stdout.close()
        self._child.returncode = self._child.returncode or 0

    def _exchange(self, *message: Any) -> Any:
        try:
            if message:
                wire.send(self._child.stdin, *message)
            return wire.receive(self._child.stdout)
        except (EOFError, OSError, ValueError):
            raise Ended(self._how_it_ended()) from None

    def _how_it_ended(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._child.wait(5)
        status, words = self._child.returncode or 0, ""
        with contextlib.suppress(OSError), open(self._log, errors="replace") as log:
            words = " ".join(" ".join(log.readlines()[-2:]).split())[-200:]
        how = (
            f"crashed with signal {-status}"
            if status < 0
            else f"ended with status {status}"
        )
        return f"R's process {how}" + f", after printing {words!r}" * bool(words)
