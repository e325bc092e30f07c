"""R's own process: whatever happens to it, or to its parent, the other copes."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import pyvarbridge as pvb
from pyvarbridge.bridge.session import call
from tests.support import DEMO, KENYA, ROOT, assert_digits, python, strict_json

pytestmark = [
    pytest.mark.r,
    pytest.mark.skipif(sys.platform == "win32", reason="needs signals and fork"),
]
PREAMBLE = """
import os, threading, time
from pyvarbridge.bridge.session import call
pid = lambda: int(call("Sys.getpid").item())
"""


def r_pid():
    return int(call("Sys.getpid").item())


def ends(pid):
    for _ in range(200):
        try:
            os.kill(pid, 0)
            status = Path(f"/proc/{pid}/stat")
            if status.exists() and ") Z" in status.read_text():
                return True
        except (ProcessLookupError, FileNotFoundError):
            return True
        time.sleep(0.05)
    return False


def with_profile(folder, code, *arguments):
    (folder / ".Rprofile").write_text(code)
    return subprocess.run(
        [sys.executable, "-m", "pyvarbridge", *map(str, arguments)],
        cwd=folder,
        capture_output=True,
        text=True,
    )


def test_one_process_serves_until_it_dies_and_then_another():
    first = r_pid()
    assert r_pid() == first != os.getpid()
    threading.Timer(0.2, os.kill, [first, signal.SIGKILL]).start()
    with pytest.raises(pvb.RError, match="crashed with signal 9"):
        call("Sys.sleep", time=60)
    second = r_pid()
    os.kill(second, signal.SIGKILL)  # No call is lost if it dies between two.
    assert ends(second) and r_pid() not in (first, second)


def test_ctrl_c_stops_a_call():
    busy, main = r_pid(), threading.main_thread().ident
    threading.Timer(0.2, signal.pthread_kill, [main, signal.SIGINT]).start()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        call("Sys.sleep", time=600)
    signal.signal(signal.SIGINT, before)
    assert ends(busy) and call("sqrt", x=9).item() == 3


def test_it_does_not_outlive_a_killed_parent():
    script = (
        PREAMBLE
        + "print(pid(), *call('tempdir'), flush=True); call('Sys.sleep', time=600)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, cwd=ROOT, text=True
    ) as parent:
        pid, folder = parent.stdout.readline().split(maxsplit=1)
        time.sleep(0.2)
        parent.kill()
    assert ends(int(pid)) and not os.path.exists(folder.strip())


@pytest.mark.slow
def test_a_fork_while_another_thread_is_in_r():
    script = """
first = pid()
busy = threading.Thread(target=lambda: call("Sys.sleep", time=1))
busy.start()
time.sleep(0.2)
if os.fork() == 0:
    raise SystemExit(pid() == first)
print(os.wait()[1], busy.join(), pid() == first)
"""
    assert python("-c", PREAMBLE + script).stdout == "0 None True\n"


def test_a_profile_keeps_its_output_and_its_folder_to_itself(tmp_path, kenya):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "model.json").write_text("mine")
    pvb.write_rds(pvb.fit_var(kenya), tmp_path / "fit.rds")
    code = "cat('Hello\\n'); system('echo there'); setwd('other'); file.create('ran')\n"
    found = with_profile(tmp_path, code, "fit", "fit.rds", "-o", "model.json", "--json")
    assert strict_json(found.stdout)["engine"] == "r" and "Hello" not in found.stderr
    assert (tmp_path / "other" / "ran").exists()
    assert (tmp_path / "other" / "model.json").read_text() == "mine"
    assert_digits(pvb.load(tmp_path / "model.json").params, pvb.fit_var(kenya).params)


def test_a_profiles_library_is_used_as_renvs_would_be(tmp_path):
    (tmp_path / "dlm").mkdir()
    (tmp_path / "dlm" / "DESCRIPTION").write_text("Package: dlm\nVersion: 1.0\n")
    code = ".libPaths(c('.', .libPaths()))\n"
    found = with_profile(tmp_path, code, "fit", KENYA, "--engine", "r", "-o", "m.json")
    assert found.returncode == 3 and "does not load" in found.stderr


FAILING = """setHook(packageEvent("vars", "onLoad"), function(...) {
  space <- asNamespace("vars")
  unlockBinding("VAR", space)
  space$VAR <- function(...) %s
})
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "failure, cause",
    [
        ("tools::pskill(Sys.getpid(), 9)", "signal 9"),
        ("numeric(1e15)", "cannot allocate"),
    ],
)
def test_a_job_carries_on_without_an_r_that_fails(tmp_path, failure, cause):
    words = tmp_path, FAILING % failure, "report", KENYA, *DEMO, "--json"
    report = with_profile(*words)
    found = strict_json(report.stdout)
    assert (report.returncode, found["fit"]["engine"]) == (0, "native")
    assert found["crosscheck"]["verdict"] == "not checked"
    assert cause in found["crosscheck"]["reason"]
    assert "not checked against R" in report.stderr
    assert with_profile(*words, "--engine", "r").returncode == 3
