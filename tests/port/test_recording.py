"""The recorder sees the script's own calls, and changes nothing."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import pyvarbridge as pvb
from tests.port.conftest import recorded
from tests.support import invoke, python, strict_json

pytestmark = pytest.mark.r
FIT = "suppressMessages(library(vars))\nfit <- VAR(Canada, 2)\n"


def listed(found):
    calls = found.calls[~found.calls["function"].isin(["arima", "lm"])]
    return list(zip(calls["line"], calls["function"]))


@pytest.mark.slow
def test_calls_are_found_wherever_the_script_makes_them(script, ported):
    script("test <- function(x) {\n  urca::ur.kpss(x)\n}\nBox.test(Nile)\n", "sub/f.R")
    found = ported(
        'source("sub/f.R", chdir = TRUE)\n'
        "fit <- vars::VAR(vars::Canada,\n"
        "  p = vars::VARselect(vars::Canada)$selection[3])\n"
        "for (i in 1:2)\n"
        "  print(predict(fit, n.ahead = i))\n"
        "test(Nile)\n"
        "all <- lapply(list(Nile, lh), urca::ur.df)\n"
        "do.call(vars::roots, list(fit)); AIC(fit)\n"
        "model <- dlm::dlmModPoly(1) +\n"
        "  dlm::dlmModSeas(4)\n"
        "tsdiag(arima(lh, c(1, 0, 0))); summary(lm(lh ~ 1)); forecast::ndiffs(lh)\n"
        "try(vars::VAR(Nile), TRUE)\n"
    )
    assert listed(found) == [
        *[(4, "Box.test"), (3, "VARselect"), (2, "VAR"), *[(5, "predict")] * 2],
        *[(2, "ur.kpss"), *[(7, "ur.df")] * 2, (8, "roots"), (8, "AIC")],
        *[(9, "dlmModPoly"), (10, "dlmModSeas"), (9, "+"), (11, "ndiffs")],
        *[(12, "VAR")],
    ]
    sourced = found.calls["file"] == os.path.join("sub", "f.R")
    assert list(found.calls["function"][sourced]) == ["Box.test", "ur.kpss"]
    uncovered = found.calls[found.calls["status"] != "agrees"]
    assert list(uncovered["function"]) == ["arima", "VAR"]


@pytest.mark.slow
def test_results_and_random_numbers_are_as_without_it(script, tmp_path):
    path = script(
        "suppressMessages({library(vars); library(dlm)}); set.seed(1)\n"
        "options(digits = 17, warn = 2, OutDec = ','); lags <- 2; tries <- 0\n"
        "fit <- VAR(Canada, p = lags, season = 4); fit$call; irf(fit, 'e', runs = 3)\n"
        "serial.test(fit); causality(fit, 'U', boot = TRUE, boot.runs = 5)\n"
        "dlmFilter(rnorm(5), dlmModReg(rnorm(5)))$m; Box.test(rnorm(9))\n"
        "dlmMLE(Nile, 7, function(p) { tries <<- tries + runif(1)\n"
        "  dlmModPoly(1, 15000, exp(p)) })$par\n"
        "tries; rnorm(1); ls(all.names = TRUE); sys.nframe(); commandArgs(TRUE)\n"
        "Sys.getenv('R_PROFILE'); basename(getwd()); summary(ur.df(Nile)); args(VAR)\n"
    )
    found = pvb.port(path, tmp_path / "out", arguments=["one", "--two"])
    plain = subprocess.check_output(
        ["Rscript", path.name, "one", "--two"],
        cwd=path.parent,
        stderr=subprocess.STDOUT,
    )
    assert Path(found.files["r_output"]).read_bytes() == plain and found.passed


@pytest.mark.slow
def test_plots_go_to_the_output_folder(ported, tmp_path):
    found = ported(FIT + "plot(fevd(fit)); png('figs/a.png'); plot(1); dev.off()\n")
    assert [path.name for path in (tmp_path / "own").iterdir()] == ["analysis.R"]
    plots = {path.name for path in Path(found.files["plots"]).iterdir()}
    assert plots == {"Rplots.pdf", "a.png", "python_1_line_3.png"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "ending, line, message",
    [
        ("f <- function() {\n  1\n  stop('no data')\n}\nf()", 5, "no data"),
        ("x <- 1\nVAR(Canada,\n  p = 1 2)\nroots(fit)", 5, "unexpected numeric"),
        ("try(stop('caught'), TRUE)\nquit(status = 4)", 4, "status 4"),
        ("library(nosuchpackage)", 3, 'install.packages("nosuchpackage")'),
    ],
)
def test_a_failure_has_rs_message_and_the_calls_so_far(script, ending, line, message):
    path = script(FIT + ending)
    done = invoke("port", path, "-o", path.parent / "out", "--json")
    found = strict_json(done.stdout)
    assert done.exit_code == 2 and found["error"]["line"] == line
    assert message in found["error"]["message"] and message in done.stderr
    assert [(x["line"], x["status"]) for x in found["calls"]] == [(2, "agrees")]


@pytest.mark.slow
def test_a_table_is_not_recorded_again_for_each_statement(script, tmp_path):
    start = "d <- as.data.frame(matrix(rnorm(1e6), 1e5))\n"
    code = start + "".join(f"d$V1 <- d$V1 + {n}; copy{n} <- d\n" for n in range(10))
    recorded(script(code), tmp_path)
    columns = (tmp_path / "log.bin").stat().st_size / 8e5
    assert columns == 10 + 9  # Adding zero changes nothing.


@pytest.mark.slow
def test_a_long_loop_is_sampled(ported):
    found = ported(
        "for (i in 1:10000) test <- Box.test(sin(1:20 * i))\n"
        "for (n in 1:120) fit <- vars::VAR(EuStockMarkets[1:(30 + n), ])\n"
        "vars::roots(fit)\n"
    )
    assert [(x["line"], x["made"]) for x in found.loops] == [(1, 10000), (2, 120)]
    assert len(found.calls) < 30 and set(found.calls["status"]) == {"agrees"}
    text = Path(found.files["python"]).read_text()
    assert "for i in range(1, 10001):" in text and text.count("pvb.fit_var") == 1
    assert "10,000 times" in repr(found) and found.whole


@pytest.mark.slow
def test_forked_calls_are_said_to_be_missed(ported):
    found = ported("parallel::mclapply(list(Nile, lh), Box.test, mc.cores = 2)")
    assert "forked" in found.notes[0] and "nothing was checked" in repr(found)


ENDLESS = FIT + "cat(Sys.getpid(), file = 'pid'); file.rename('pid', 'id'); repeat {}"


def is_running(folder):
    try:
        os.kill(int((folder / "id").read_text()), 0)
    except ProcessLookupError:
        return False
    return True


@pytest.mark.slow
def test_the_time_limit_ends_r(ported, tmp_path):
    found = ported(ENDLESS, timeout=6)
    assert "time limit of 6 seconds" in found.error["message"]
    assert listed(found) == [(2, "VAR")] and not is_running(tmp_path / "own")


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_ends_r(script, number):
    path = script(ENDLESS)
    command = [sys.executable, "-m", "pyvarbridge", "port", path, "-o", path.parent]
    child = subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    while not (path.parent / "id").exists():
        assert child.poll() is None
        time.sleep(0.1)
    child.send_signal(number)
    assert child.wait(60) == 128 + number and not is_running(path.parent)


def test_without_r_the_status_is_3(script, monkeypatch):
    path = script(FIT)
    monkeypatch.setenv("R_HOME", str(path.parent))
    done = python("-m", "pyvarbridge", "port", path, "-o", path.parent / "out")
    assert done.returncode == 3 and not (path.parent / "out").exists()
