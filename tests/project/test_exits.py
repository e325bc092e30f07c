"""Status 1 means that the engines disagree, and never anything else."""

import os
import subprocess
import sys

import pytest

import pyvarbridge as pvb
from tests.support import KENYA, ROOT, noise_table, python

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")


def command(*arguments, before="", stdout=subprocess.PIPE, **environment):
    script = f"from pyvarbridge.cli.main import main\n{before}\nmain()"
    found = subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)],
        stdout=stdout,
        stderr=subprocess.PIPE,
        cwd=ROOT,
        env=os.environ | environment,
        timeout=120,
    )
    assert b"Traceback" not in found.stderr
    return found


def limit(name, size):
    return f"import resource as r; r.setrlimit(r.RLIMIT_{name}, ({size}, {size}))"


@on_linux
@pytest.mark.parametrize(
    "words", [["--help"], ["inspect", KENYA], ["inspect", KENYA, "--json"]]
)
def test_standard_output_on_a_full_disk(words):
    with open("/dev/full", "w") as full:
        found = command(*words, stdout=full)
    assert found.returncode == 4 and b"No space left" in found.stderr


@on_linux
def test_a_reader_that_has_gone():
    reading, writing = os.pipe()
    os.close(reading)
    assert command("inspect", KENYA, stdout=writing).returncode == 4
    os.close(writing)


@on_linux
def test_a_file_that_finds_no_room_leaves_nothing(tmp_path):
    words = "fit", KENYA, "--engine", "native", "-o", tmp_path / "model.json"
    assert command(*words, before=limit("FSIZE", 500)).returncode == 4
    assert [path.suffix for path in tmp_path.iterdir()] == [".lock"]


@on_linux
def test_a_cache_that_cannot_be_written_is_no_error(tmp_path):
    script = (
        limit("FSIZE", 50)
        + """
import numpy as np
from pyvarbridge.filters.least_squares import RunningLeastSquares
x = np.random.default_rng(0).normal(size=(20_000, 20))
print(RunningLeastSquares.empty(20, 1).add(x, 3 * x[:, :1])[0].params[0, 0].round(9))
"""
    )
    assert python("-c", script, NUMBA_CACHE_DIR=tmp_path).stdout == "3.0\n"


@on_linux
@pytest.mark.parametrize("megabytes", [60, 150])
def test_too_little_memory(megabytes):
    found = command("inspect", KENYA, before=limit("AS", megabytes * 2**20))
    assert found.returncode == 4 and found.stderr


@on_linux
def test_a_library_that_calls_exit():
    before = "import ctypes; c = ctypes.CDLL(None)\n"
    before += "main.commands['doctor'].callback = lambda **_: c.exit(1)"
    assert command("doctor", before=before).returncode == 4


def test_a_fault_of_our_own():
    before = "main.commands['doctor'].callback = lambda **_: 1 / 0"
    found = command("doctor", before=before)
    assert found.returncode == 5 and found.stderr.count(b"\n") == 1


def test_a_name_that_the_encoding_lacks(tmp_path):
    noise_table(30, ["Δc", "é"]).to_csv(tmp_path / "data.csv", index=False)
    found = command("forecast", tmp_path / "data.csv", PYTHONIOENCODING="cp1252")
    assert found.returncode == 0
    assert rb"\u0394c" in found.stdout and b"\xe9" in found.stdout


@pytest.mark.parametrize(
    "model",
    [
        pvb.VARProcess([0.5], 1),
        pvb.STAR(psi1=0.5, psi2=0.5, gamma=1, threshold=0, state_var=1, obs_var=1),
    ],
)
def test_a_simulation_has_a_limit(model):
    with pytest.raises(pvb.DataError, match="past the limit of 100,000,000"):
        model.simulate(10**11)
