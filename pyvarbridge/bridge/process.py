"""One process that holds R, as its parent sees it."""

import contextlib
import io
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import cast

from pyvarbridge.bridge import remedies, wire
from pyvarbridge.bridge.wire import Message, RList, RValue

# The package may have been found in the current folder, which Python's -P leaves out of
# the path. So the folder that holds the package comes as the last argument.
_START_WORKER = (
    "import sys, runpy; sys.path.append(sys.argv.pop()); "
    "runpy.run_module('pyvarbridge.bridge.worker', run_name='__main__')"
)


class Ended(Exception):
    """The process has gone. The text says how."""


class RProcess:
    """A running worker.py, and the pipes to it.

    It starts in the current folder, so a project's .Rprofile or renv applies.
    """

    def __init__(self) -> None:
        self._folder = tempfile.mkdtemp(prefix="pyvarbridge-")
        self._log = os.path.join(self._folder, "output")
        variables = {
            "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
            "TMPDIR": self._folder,
            "R_HOME": remedies.r_home() or "",
        }
        variables = {name: value for name, value in variables.items() if value}
        root = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
        arguments = [str(os.getpid()), self._folder, root]
        with open(self._log, "wb") as log:
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-c", _START_WORKER, *arguments],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={**os.environ, **variables},
                start_new_session=True,  # A Ctrl-C is for the parent to act on.
            )
        # Popen gives raw files for pipes that have no buffer.
        self._requests = cast(io.FileIO, self._child.stdin)
        self._replies = cast(io.FileIO, self._child.stdout)
        self._greeting: Message | None = None

    @property
    def alive(self) -> bool:
        """Whether the process still runs."""
        return self._child.poll() is None

    def greeting(self) -> Message:
        """Wait for "ready" with the versions, or for "failed" with the cause."""
        if self._greeting is None:
            self._greeting = self._exchange()
        return self._greeting

    def call(self, function: str, arguments: RList) -> RList:
        """Return the outcome of a call, and meanwhile run R's calls back to Python."""
        callbacks: list[Callable[[RValue], RValue]] = []
        kind, *content = self._exchange(
            "call", function, wire.pack(arguments, callbacks)
        )
        while kind == "ask":
            number, point = content
            answer = callbacks[number](point)
            kind, *content = self._exchange("answer", wire.pack(answer, callbacks))
        (outcome,) = content
        return outcome

    def stop(self) -> None:
        """Kill the process and those it has started. R holds nothing worth saving."""
        if self.alive and sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.killpg(self._child.pid, signal.SIGKILL)
        self._child.kill()
        self._child.wait()
        self.let_go()
        shutil.rmtree(self._folder, ignore_errors=True)

    def let_go(self) -> None:
        """Close this side's pipes, as a forked child does to leave R to its parent."""
        self._requests.close()
        self._replies.close()
        self._child.returncode = self._child.returncode or 0

    def _exchange(self, *message: RValue) -> Message:
        """Send the message, if there is one, and wait for the next from R."""
        try:
            if message:
                wire.send(self._requests, *message)
            return wire.receive(self._replies)
        except (EOFError, OSError, ValueError):
            raise Ended(self._how_it_ended()) from None

    def _how_it_ended(self) -> str:
        """Describe the process's end, with the last words that it printed."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._child.wait(5)
        status = self._child.returncode or 0
        if status < 0:
            text = f"R's process crashed with signal {-status}"
        else:
            text = f"R's process ended with status {status}"
        last_words = self._last_words()
        return f"{text}, after printing {last_words!r}" if last_words else text

    def _last_words(self) -> str:
        try:
            with open(self._log, errors="replace") as log:
                last_lines = " ".join(log.readlines()[-2:])
        except OSError:
            return ""
        return " ".join(last_lines.split())[-200:]
