"""What can be wrong with the R set-up, and what to do about each fault."""

import importlib
import os
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

PACKAGES = ("vars", "urca", "dlm")
INSTALL_PACKAGES = "Run `pyvarbridge doctor --install`."
SEE_DOCTOR = "Run `pyvarbridge doctor` for the remedy."

# The command that installs R, by package manager.
_INSTALL_R = {
    "apt-get": "sudo apt-get install r-base r-base-dev",
    "dnf": "sudo dnf install R",
    "pacman": "sudo pacman -S r gcc-fortran",
    "zypper": "sudo zypper install R-base R-base-devel",
    "brew": "brew install r",
    "winget": "winget install RProject.R",
    "conda": "conda install -c conda-forge r-base",
}


def r_home() -> str | None:
    """Find R as rpy2 does: R_HOME, or None for the PATH's R, or else the registry."""
    if os.environ.get("R_HOME") or shutil.which("R"):
        return os.environ.get("R_HOME") or None
    return _registered_home()


def _registered_home() -> str | None:
    """Windows' installer sets no PATH. Take the user's newest R, or the machine's."""
    try:
        registry: Any = importlib.import_module("winreg")
    except ImportError:
        return None
    for hive in (registry.HKEY_CURRENT_USER, registry.HKEY_LOCAL_MACHINE):
        with suppress(OSError), registry.OpenKeyEx(hive, r"Software\R-core\R") as key:
            count = registry.QueryInfoKey(key)[0]
            names = [registry.EnumKey(key, number) for number in range(count)]
            newest = max(
                names, key=lambda x: [*map(int, re.findall(r"\d+", x))], default=""
            )
            with registry.OpenKeyEx(key, newest) as version:
                return registry.QueryValueEx(version, "InstallPath")[0]
    return None


def find_rscript() -> str | None:
    home = r_home()
    return shutil.which("Rscript", path=str(Path(home, "bin")) if home else None)


def missing_r() -> tuple[str, str] | None:
    """Return the problem and its remedy if there is no R to start."""
    home = os.environ.get("R_HOME")
    if home and not Path(home, "library", "base").is_dir():
        return (
            f"R_HOME is set to {home!r}, which holds no R.",
            "Unset R_HOME, or set it to what `R RHOME` prints.",
        )
    if r_home() or shutil.which("R"):
        return None
    return "R is not installed, or is not on the PATH.", install_r()


def install_r() -> str:
    for manager, command in _INSTALL_R.items():
        if shutil.which(manager):
            return f"Run `{command}`."
    return "Install R from the R Project, and put it on the PATH."


def failed_install() -> str:
    return (
        "R's messages above say why the install failed. It needs to reach CRAN, and "
        f"on Linux also C and Fortran compilers. For those: {install_r()}"
    )


def rpy2_requirement(r_version: str | None) -> str:
    """rpy2 3.6 needs R 4.5 or later, and R 4.6 needs rpy2 3.6."""
    if r_version is None:
        return "rpy2"
    major, minor = (int(part) for part in r_version.split(".")[:2])
    return "rpy2<3.6" if (major, minor) < (4, 5) else "rpy2>=3.6"


def install_rpy2(r_version: str | None) -> str:
    return f'Run `python -m pip install "{rpy2_requirement(r_version)}"`.'


def repair_rpy2(rpy2_version: str | None, r_version: str | None) -> str:
    """Give the remedy for an rpy2 that is installed but cannot start R."""
    wanted = rpy2_requirement(r_version)
    mismatch = ""
    if rpy2_version and r_version:
        old = tuple(int(part) for part in rpy2_version.split(".")[:2]) < (3, 6)
        if old != (wanted == "rpy2<3.6"):
            mismatch = f"rpy2 {rpy2_version} does not suit R {r_version}. "
    return (
        f"{mismatch}Run `python -m pip uninstall rpy2 rpy2-rinterface rpy2-robjects`, "
        f'then `python -m pip install --no-cache-dir "{wanted}"`.'
    )
