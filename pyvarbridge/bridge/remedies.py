"""What can be wrong with the R set-up, and what to do about each fault."""

import importlib
import os
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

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


class Fault(NamedTuple):
    """What is wrong, and what to do about it, each as a sentence."""

    problem: str
    remedy: str


def r_home() -> str | None:
    """Return R's folder as rpy2 finds it, or None to use the R on the PATH."""
    home = os.environ.get("R_HOME")
    if home:
        return home
    return None if shutil.which("R") else _registered_home()


def _registered_home() -> str | None:
    """Return the user's newest R in Windows' registry, or else the machine's.

    R's installer for Windows does not put it on the PATH.
    """
    try:
        registry = importlib.import_module("winreg")
    except ImportError:
        return None
    for hive in (registry.HKEY_CURRENT_USER, registry.HKEY_LOCAL_MACHINE):
        with suppress(OSError), registry.OpenKeyEx(hive, r"Software\R-core\R") as key:
            count = registry.QueryInfoKey(key)[0]
            names = [registry.EnumKey(key, number) for number in range(count)]
            newest = max(names, key=_version_numbers, default="")
            with registry.OpenKeyEx(key, newest) as version:
                return registry.QueryValueEx(version, "InstallPath")[0]
    return None


def _version_numbers(version: str) -> tuple[int, ...]:
    return tuple(int(digits) for digits in re.findall(r"\d+", version))


def find_rscript() -> str | None:
    """Return the path of the Rscript that belongs to that R, if there is one."""
    home = r_home()
    return shutil.which("Rscript", path=str(Path(home, "bin")) if home else None)


def missing_r() -> Fault | None:
    """Return the problem and its remedy if there is no R to start."""
    home = os.environ.get("R_HOME")
    if home and not Path(home, "library", "base").is_dir():
        return Fault(
            f"R_HOME is set to {home!r}, which holds no R.",
            "Unset R_HOME, or set it to what `R RHOME` prints.",
        )
    if r_home() or shutil.which("R"):
        return None
    return Fault("R is not installed, or is not on the PATH.", install_r())


def install_r() -> str:
    """Say how to install R with this machine's package manager."""
    for manager, command in _INSTALL_R.items():
        if shutil.which(manager):
            return f"Run `{command}`."
    return "Install R from the R Project, and put it on the PATH."


def failed_install() -> str:
    """Say what to do when R's packages did not install."""
    return (
        "R's messages above say why the install failed. It needs to reach CRAN, and "
        f"on Linux also C and Fortran compilers. For those: {install_r()}"
    )


def rpy2_requirement(r_version: str | None) -> str:
    """Return the rpy2 that suits an R, as pip takes it.

    rpy2 3.6 needs R 4.5 or later, and R 4.6 needs rpy2 3.6.
    """
    if r_version is None:
        return "rpy2"
    return "rpy2<3.6" if _version_numbers(r_version) < (4, 5) else "rpy2>=3.6"


def install_rpy2(r_version: str | None) -> str:
    """Say how to install the rpy2 that suits an R."""
    return f'Run `python -m pip install "{rpy2_requirement(r_version)}"`.'


def repair_rpy2(rpy2_version: str | None, r_version: str | None) -> str:
    """Give the remedy for an rpy2 that is installed but cannot start R."""
    wanted = rpy2_requirement(r_version)
    mismatch = ""
    if rpy2_version and r_version:
        has_older = _version_numbers(rpy2_version) < (3, 6)
        needs_older = wanted == "rpy2<3.6"
        if has_older != needs_older:
            mismatch = f"rpy2 {rpy2_version} does not suit R {r_version}. "
    return (
        f"{mismatch}Run `python -m pip uninstall rpy2 rpy2-rinterface rpy2-robjects`, "
        f'then `python -m pip install --no-cache-dir "{wanted}"`.'
    )
