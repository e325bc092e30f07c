"""Run a user's R script in a process of its own, under the recorder in r/port/."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from pyvarbridge.bridge import remedies
from pyvarbridge.core.errors import RUnavailableError
from pyvarbridge.core.resources import resource_folder


def find_r() -> str:
    missing, program = remedies.missing_r(), remedies.find_rscript()
    if missing or program is None:
        why = missing or ("Rscript is not on the PATH.", remedies.install_r())
        raise RUnavailableError(f"port runs the script in R. {' '.join(why)}")
    return program


def record_script(
    script: Path,
    arguments: Sequence[str],
    log: Path,
    output: Path,
    plots: Path,
    seconds: float,
) -> int | None:
    """Write its calls to `log`, and its output to `output`. Return as `run` does."""
    code = resource_folder("r") / "port"
    settings = {
        "CODE": code,
        "SCRIPT": script,
        "LOG": log,
        "PLOTS": plots,
        "PROFILE": os.environ.get("R_PROFILE", ""),
        "SECONDS": seconds,
    }
    own = {f"PYVARBRIDGE_PORT_{key}": str(value) for key, value in settings.items()}
    name = os.path.join(".", script.name) if script.name[0] == "-" else script.name
    command = [find_r(), name, *arguments]
    profile = {"R_PROFILE": str(code / "start.R")}
    return run(command, script.parent, own | profile, output, seconds)


def run(
    command: Sequence[str],
    folder: Path,
    variables: dict[str, str],
    output: Path,
    seconds: float,
) -> int | None:
    """Return the exit status, or None at the time limit.

    However this ends, the process ends too, with any that it started.
    """
    with open(output, "wb") as file:
        child = subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | variables,
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        return child.wait(seconds)
    except subprocess.TimeoutExpired:
        return None
    finally:
        if sys.platform == "win32":
            tree = ["taskkill", "/F", "/T", "/PID", str(child.pid)]
            if child.poll() is None:
                subprocess.run(tree, capture_output=True)
        else:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(child.pid, signal.SIGKILL)
        child.wait()
