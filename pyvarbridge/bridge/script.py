"""Run a user's R script in a process of its own, under the recorder in r/port/."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pyvarbridge.bridge import remedies
from pyvarbridge.core.errors import RUnavailableError
from pyvarbridge.core.resources import resource_folder


@dataclass(frozen=True)
class ScriptRun:
    """How a script is run: from which `folder`, and for at most how many `seconds`.

    `files` pairs the script's name for a file with the file that stands in for it. One
    without a name answers ``file.choose()``, or stands in for a file of its own name.
    """

    script: Path
    folder: Path
    arguments: Sequence[str] = ()
    seconds: float = 600.0
    files: Sequence[tuple[str, Path]] = ()


def find_r() -> str:
    """Return the path of Rscript."""
    missing = remedies.missing_r()
    program = remedies.find_rscript()
    if missing or program is None:
        why = missing or ("Rscript is not on the PATH.", remedies.install_r())
        raise RUnavailableError(f"port runs the script in R. {' '.join(why)}")
    return program


def record_script(how: ScriptRun, log: Path, output: Path, plots: Path) -> int | None:
    """Write its record to `log`, and its output to `output`. Return as `run` does."""
    code = resource_folder("r") / "port"
    settings = {
        "CODE": code,
        "SCRIPT": how.script.resolve(),
        "LOG": log,
        "PLOTS": plots,
        "PROFILE": os.environ.get("R_PROFILE", ""),
        "SECONDS": how.seconds,
        "FILES": "\n".join(f"{name}\n{path}" for name, path in how.files),
    }
    variables = {f"PYVARBRIDGE_PORT_{key}": str(one) for key, one in settings.items()}
    variables["R_PROFILE"] = str(code / "start.R")
    is_here = how.script.parent == how.folder and not how.script.name.startswith("-")
    command = [find_r(), how.script.name if is_here else str(how.script)]
    return run([*command, *how.arguments], how.folder, variables, output, how.seconds)


def run(
    command: Sequence[str],
    folder: Path,
    variables: Mapping[str, str],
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
            env={**os.environ, **variables},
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
