"""Fresh processes in which R, a package or rpy2 really is missing or broken."""

import shutil
import sys
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest

from pyvarbridge.bridge import remedies
from tests.support import DEMO, KENYA, python, strict_json


def no_r(folder):
    return {"PATH": folder, "R_HOME": None}


def wrong_r_home(folder):
    return {"R_HOME": folder}


def broken_package(folder):
    """R finds this empty dlm before the real one."""
    (folder / "dlm").mkdir()
    (folder / "dlm" / "DESCRIPTION").write_text("Package: dlm\nVersion: 1.0\n")
    return {"R_LIBS": folder}


def no_rpy2(folder):
    """Every installed package but rpy2; `command` then leaves the usual ones out."""
    for place in filter(Path.is_dir, map(Path, sys.path)):
        for entry in place.iterdir() if place.name.endswith("-packages") else ():
            if "rpy2" not in entry.name and not (folder / entry.name).exists():
                (folder / entry.name).symlink_to(entry)
    return {"PYTHONPATH": folder, "flags": ["-S"]}


def shadow_rpy2(folder, code):
    (folder / "rpy2").mkdir()
    (folder / "rpy2" / "__init__.py").write_text(code)
    return {"PYTHONPATH": folder}


def broken_rpy2(folder):
    """As rpy2 3.6 fails under R 4.2: not with an ImportError."""
    return shadow_rpy2(folder, "raise Exception(\"symbol 'R_getVar' not found\")")


FAULTS = [
    pytest.param(no_rpy2, "not installed", "pip install", marks=pytest.mark.r),
    (no_r, "R is not installed", "Install R from the R Project"),
    (wrong_r_home, "holds no R", "Unset R_HOME"),
    pytest.param(broken_package, "does not load", "--install", marks=pytest.mark.r),
    pytest.param(broken_rpy2, "R_getVar", "pip install", marks=pytest.mark.r),
]


def command(*arguments, flags=(), **environment):
    return python(*flags, "-m", "pyvarbridge", *arguments, **environment)


@pytest.mark.slow
@pytest.mark.parametrize("fault, cause, remedy", FAULTS)
def test_the_native_engine_carries_on(fault, cause, remedy, tmp_path):
    environment = fault(tmp_path)
    report = command("report", KENYA, *DEMO, "--json", **environment)
    assert report.returncode == 0, report.stderr
    found = strict_json(report.stdout)
    assert (found["fit"]["engine"], found["fit"]["diff"]) == ("native", 2)
    check = found["crosscheck"]
    assert (check["verdict"], check["passed"]) == ("not checked", False)
    assert {row["verdict"] for row in check["table"]} == {"not checked"}
    assert cause in check["reason"]

    doctor = command("doctor", **environment)
    assert doctor.returncode == 3
    assert cause in doctor.stdout and remedy in doctor.stdout.split("Remedy:")[1]


def test_asking_for_r_never_falls_back(tmp_path):
    output = tmp_path / "report.html"
    forced = command("report", KENYA, "--engine", "r", "-o", output, **no_r(tmp_path))
    assert forced.returncode == 3 and not output.exists()
    assert forced.stderr.startswith("Error: R is not installed")
    check = command("check", KENYA, *DEMO, **no_r(tmp_path))
    assert check.returncode == 3 and "passed" not in check.stdout


def test_the_report_says_that_it_was_not_checked(tmp_path):
    output = tmp_path / "report.html"
    assert (
        command("report", KENYA, *DEMO, "-o", output, **no_r(tmp_path)).returncode == 0
    )
    assert "not checked against R" in output.read_text()
    assert "agree" not in output.read_text()


@pytest.mark.r
def test_doctor_survives_a_crash(tmp_path):
    doctor = command("doctor", **shadow_rpy2(tmp_path, "import os; os.abort()"))
    assert doctor.returncode == 3 and "crashed with signal 6" in doctor.stdout


@pytest.mark.r
def test_doctor_gives_versions_when_all_is_well():
    doctor = command("doctor", "--install", "--json")
    assert doctor.returncode == 0
    found = strict_json(doctor.stdout)
    versions = {one["part"]: one["version"] for one in found["findings"]}
    assert found["usable"]
    assert all(versions[part][0].isdigit() for part in ("R", "vars", "urca", "dlm"))


@pytest.mark.parametrize(
    "rpy2, r, wanted, mismatch",
    [
        ("3.6.9", "4.2.2", "rpy2<3.6", True),
        ("3.5.17", "4.6.0", "rpy2>=3.6", True),
        ("3.5.9", "4.4.3", "rpy2<3.6", False),
    ],
)
def test_the_remedy_names_the_rpy2_that_suits_r(rpy2, r, wanted, mismatch):
    remedy = remedies.repair_rpy2(rpy2, r)
    assert f'"{wanted}"' in remedy
    assert ("does not suit" in remedy) == mismatch


@pytest.mark.skipif(not shutil.which("apt-get"), reason="needs apt")
def test_the_remedy_for_no_r_is_one_command():
    assert remedies.install_r() == "Run `sudo apt-get install r-base r-base-dev`."


def test_on_windows_r_is_found_in_the_registry(tmp_path, monkeypatch):
    """winreg exists only there, so this stands in for its four calls."""
    versions = {"4.9.1": "old", "4.10.0": str(tmp_path)}

    def open_key(parent, name):
        if parent == "user":
            raise FileNotFoundError
        return nullcontext(name)

    registry = SimpleNamespace(
        HKEY_CURRENT_USER="user",
        HKEY_LOCAL_MACHINE="machine",
        OpenKeyEx=open_key,
        QueryInfoKey=lambda key: [len(versions)],
        EnumKey=lambda key, number: list(versions)[number],
        QueryValueEx=lambda key, name: [{"InstallPath": versions[key]}[name]],
    )
    (tmp_path / "bin").mkdir()
    program = tmp_path / "bin" / ("Rscript" + ".exe" * (sys.platform == "win32"))
    program.touch(0o755)
    monkeypatch.setitem(sys.modules, "winreg", registry)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    assert remedies.missing_r() is None and Path(remedies.find_rscript()) == program
