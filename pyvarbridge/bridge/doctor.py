"""Examine and complete the R set-up from child processes, which may crash freely."""

import importlib.metadata
import platform
import subprocess
from dataclasses import dataclass

from pyvarbridge.bridge import remedies, session
from pyvarbridge.core.resources import resource_folder
from pyvarbridge.core.version import __version__

_TIMEOUT = 120


@dataclass(frozen=True)
class Finding:
    """One part of the set-up. `problem` and `remedy` are None if it works."""

    part: str
    version: str | None
    problem: str | None = None
    remedy: str | None = None


def examine(after_install: bool = False) -> list[Finding]:
    """Check R, its packages and rpy2, and then a real call through all of them."""
    findings = [
        Finding("pyvarbridge", __version__),
        Finding("Python", platform.python_version()),
        *_examine_r(after_install),
    ]
    r_version = findings[2].version
    rpy2 = installed_version("rpy2")
    if rpy2 is None:
        remedy = remedies.install_rpy2(r_version)
        return [*findings, Finding("rpy2", None, "It is not installed.", remedy)]
    if not any(finding.problem for finding in findings):
        if failure := session.unavailable_reason():
            remedy = remedies.repair_rpy2(rpy2, r_version)
            problem = failure.removesuffix(remedies.SEE_DOCTOR).strip()
            return [*findings, Finding("rpy2", rpy2, problem, remedy)]
    return [*findings, Finding("rpy2", rpy2)]


def install_packages() -> None:
    """Install the R packages that are missing. `examine` tells whether it worked."""
    rscript = remedies.find_rscript()
    if rscript is not None:
        script = str(resource_folder("r") / "install.R")
        # R's output goes to standard error, and leaves standard output to the result.
        subprocess.run(
            [rscript, script, *remedies.PACKAGES], stdin=subprocess.DEVNULL, stdout=2
        )


def installed_version(distribution: str) -> str | None:
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return None


def _examine_r(after_install: bool) -> list[Finding]:
    rscript = remedies.find_rscript()
    if rscript is None:
        fault = remedies.missing_r() or ("Rscript is not found.", remedies.install_r())
        return [Finding("R", None, *fault)]
    probe = str(resource_folder("r") / "probe.R")
    output, failure = _run([rscript, probe, *remedies.PACKAGES])
    found = dict(line.split("\t", 1) for line in output.splitlines() if "\t" in line)
    if failure is not None or "R" not in found:
        remedy = "Check your .Rprofile and .Renviron, or install R again. "
        problem = f"R does not start. {failure or 'It printed nothing.'}"
        return [Finding("R", found.get("R"), problem, remedy + remedies.install_r())]
    remedy = remedies.failed_install() if after_install else remedies.INSTALL_PACKAGES
    absent = ("It is missing, or does not load.", remedy)
    return [
        Finding(name, found[name]) if name in found else Finding(name, None, *absent)
        for name in ("R", *remedies.PACKAGES)
    ]


def _run(command: list[str]) -> tuple[str, str | None]:
    """Return a child's output, and what went wrong if it failed."""
    try:
        child = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT,
        )
    except subprocess.TimeoutExpired:
        return "", f"It gave no answer in {_TIMEOUT} seconds."
    except OSError as error:
        return "", f"It cannot be run: {error}."
    if child.returncode == 0:
        return child.stdout, None
    if child.returncode < 0:
        return child.stdout, f"It crashed with signal {-child.returncode}."
    lines = child.stderr.strip().splitlines()
    return child.stdout, " ".join(lines[-3:]) or f"It ended with {child.returncode}."
