"""Examine and complete the R set-up from child processes, which may crash freely."""

import importlib.metadata
import platform
import subprocess
from dataclasses import dataclass

from pyvarbridge.bridge import remedies, session
from pyvarbridge.core.resources import resource_folder
from pyvarbridge.core.version import __version__

_TIMEOUT_SECONDS = 120


@dataclass(frozen=True)
class Finding:
    """One part of the set-up. `problem` and `remedy` are None if it works."""

    part: str
    version: str | None
    problem: str | None = None
    remedy: str | None = None


def examine(after_install: bool = False) -> list[Finding]:
    """Check R, its packages and rpy2, and then a real call through all of them."""
    r, *packages = _examine_r(after_install)
    r_works = not any(finding.problem for finding in (r, *packages))
    return [
        Finding("pyvarbridge", __version__),
        Finding("Python", platform.python_version()),
        r,
        *packages,
        _examine_rpy2(r.version, r_works),
    ]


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
    """Return the version of a Python package, or None if it is not installed."""
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return None


def _examine_rpy2(r_version: str | None, r_works: bool) -> Finding:
    """Check that rpy2 is installed and, if R works, that it can start R."""
    version = installed_version("rpy2")
    if version is None:
        remedy = remedies.install_rpy2(r_version)
        return Finding("rpy2", None, "It is not installed.", remedy)
    failure = session.unavailable_reason() if r_works else None
    if not failure:
        return Finding("rpy2", version)
    problem = failure.removesuffix(remedies.SEE_DOCTOR).strip()
    return Finding("rpy2", version, problem, remedies.repair_rpy2(version, r_version))


def _examine_r(after_install: bool) -> list[Finding]:
    """Return a finding for R and then, if it starts, one for each of its packages."""
    rscript = remedies.find_rscript()
    if rscript is None:
        no_rscript = remedies.Fault("Rscript is not found.", remedies.install_r())
        fault = remedies.missing_r() or no_rscript
        return [Finding("R", None, fault.problem, fault.remedy)]
    probe = str(resource_folder("r") / "probe.R")
    output, failure = _run([rscript, probe, *remedies.PACKAGES])
    # The probe prints a name and a version for each part that loads.
    found = dict(line.split("\t", 1) for line in output.splitlines() if "\t" in line)
    if failure is not None or "R" not in found:
        remedy = "Check your .Rprofile and .Renviron, or install R again. "
        problem = f"R does not start. {failure or 'It printed nothing.'}"
        return [Finding("R", found.get("R"), problem, remedy + remedies.install_r())]
    remedy = remedies.failed_install() if after_install else remedies.INSTALL_PACKAGES
    findings = []
    for name in ("R", *remedies.PACKAGES):
        if name in found:
            findings.append(Finding(name, found[name]))
        else:
            problem = "It is missing, or does not load."
            findings.append(Finding(name, None, problem, remedy))
    return findings


def _run(command: list[str]) -> tuple[str, str | None]:
    """Return a child's output, and what went wrong if it failed."""
    try:
        child = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return "", f"It gave no answer in {_TIMEOUT_SECONDS} seconds."
    except OSError as error:
        return "", f"It cannot be run: {error}."
    if child.returncode == 0:
        return child.stdout, None
    if child.returncode < 0:
        return child.stdout, f"It crashed with signal {-child.returncode}."
    lines = child.stderr.strip().splitlines()
    return child.stdout, " ".join(lines[-3:]) or f"It ended with {child.returncode}."
