"""Each call is computed again from its arguments, and can be found wrong."""

from dataclasses import replace
from pathlib import Path

import pytest

from pyvarbridge.workflow.port.checking.calls import Judge
from pyvarbridge.workflow.port.checking.statements import translate_script
from pyvarbridge.workflow.port.recording.log import read_log
from pyvarbridge.workflow.port.recording.values import RValue
from pyvarbridge.workflow.port.translation.models import var
from tests.port.conftest import recorded, text_of
from tests.support import ROOT, invoke

pytestmark = pytest.mark.r
SCRIPTS = Path(__file__).parent / "scripts"
VARS = "suppressMessages(library(vars)); set.seed(1)\n"


def changed(value, change):
    """Return R's value with a change to all its numbers."""
    entry = dict(value.entry)
    if value.numbers.size and not value.is_text:
        entry.pop("stored_numbers", None)
        entry["numbers"] = change(value.numbers.ravel("F"))
    elif "parts" in entry:
        entry["parts"] = [changed(part, change).entry for part in value]
    return RValue(entry, value.store)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["vars.R", "dlm.R"])
def test_every_covered_function_agrees_and_would_not_with_other_numbers(name, tmp_path):
    recording = recorded(SCRIPTS / name, tmp_path)
    calls = recording.log.calls
    judge = Judge(calls, tmp_path)
    verdicts = {one.text: judge.verdict(one) for one in judge.checked}
    wrong = {
        k: x.reason for k, x in verdicts.items() if x.status not in ("agrees", "random")
    }
    assert len(verdicts) > 35 and not wrong
    outcomes = translate_script(recording, judge, tmp_path).outcomes
    assert not [
        x.reason for x in outcomes if x.status in ("frozen", "left out", "differs")
    ]
    # Only R's results are spoiled, so a rule that leant on them would go on agreeing.
    spoiled = [
        replace(x, result=changed(x.result, lambda n: n * 1.03 + 0.01)) for x in calls
    ]
    again = Judge(spoiled, tmp_path)
    again._maxima = judge._maxima
    blind = {
        x.name for x in again.checked if again.verdict(x).status in ("agrees", "random")
    }
    assert blind <= {"dlmBSample", "dlmGibbsDIG", "dlmRandom", "rwishart"}


@pytest.mark.slow
def test_the_plain_r_workflow_ports_whole(tmp_path):
    done = invoke("port", ROOT / "r" / "workflow.R", "-o", tmp_path, "--strict")
    assert done.exit_code == 0 and "workflow.py ran without R" in done.stdout
    assert "fit = pvb.fit_var(" in (tmp_path / "workflow.py").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    "code, cause",
    [
        (
            "colnames(Canada)[1] <- 'construction'; causality(VAR(Canada), " "'U')",
            "the name 'construction' misleads",
        ),
        ("fevd(restrict(VAR(Canada, 2)))", "Scaled to 1"),
        ("predict(vec2var(ca.jo(Canada, ecdet = 'trend', K = 3)))", "K - 1 rows"),
        (
            "y <- matrix(rnorm(600), 100, dimnames = list(NULL, 1:6)); "
            "ca.jo(apply(y, 2, cumsum), 'trace')",
            "six series",
        ),
        ("ur.sp(Nile, pol.deg = 3)", "one sample size late"),
        (
            "f <- apply(matrix(rnorm(201, sd = 0.002), 67), 2, cumsum); m <- 0:9 / 9; "
            "y <- round(0.07 + f %*% rbind(1, m, m^2), 5); "
            "colnames(y) <- letters[1:10]; ca.jo(y)",
            "urca loses digits",
        ),
        (
            "library(dlm); dlmFilter(airmiles, dlmModPoly(3, 6e4, c(0, 0, 2.5e5), "
            "c(412, 0, 0), diag(c(0, 0, 1e7))))",
            "the plain Kalman recursion",
        ),
        ("ur.df(Nile[c(1:100, 1:50)], 'trend')", "phi3"),
        ("bh6lrtest(ca.jo(Canada, K = 3), diag(4)[, 1:2], 2, 1)", "stops short"),
        (
            "ablrtest(ca.jo(Canada, ecdet = 'const'), diag(5)[, -2], diag(4)[, -2], 1)",
            "degrees of freedom",
        ),
        (
            "library(dlm); dlmMLE(Nile, c(a = 0, b = -30), function(x) "
            "dlmModPoly(1, exp(x['a']), exp(x['b'])))",
            "dlmMLE stopped early",
        ),
        (
            "SVAR(VAR(Canada), 'direct', Bmat = diag(NA_real_, 4), control = "
            "list(maxit = 9))",
            "not the maximum",
        ),
    ],
)
def test_where_r_is_wrong_the_call_differs_and_is_explained(ported, code, cause):
    found = ported(VARS + code)
    last = found.calls.iloc[-1]
    assert last["status"] == "differs" and last["explained"] and cause in last["reason"]
    assert not found.passed and found.python_error is None
    assert "# DIFFERS FROM R" in text_of(found)


@pytest.mark.slow
def test_a_model_from_a_file_is_rebuilt_and_an_edit_shows(ported):
    found = ported(
        VARS + "fit <- restrict(VAR(Canada, 2, 'both', 4, cbind(z = sin(1:84))))\n"
        "jo <- ca.jo(Canada); attr(fit, 'saved') <- attr(jo, 'saved') <- TRUE\n"
        "Bcoef(fit); cajorls(jo)\n"
        "fit$varresult$U$coefficients[1] <- 0; Bcoef(fit)\n"
    )
    assert list(found.calls["status"]) == ["agrees"] * 5 + ["differs"]
    assert "no known cause" in found.calls["reason"].iloc[-1]


@pytest.mark.slow
def test_exit_statuses(script):
    def status(code, *flags):
        path = script(VARS + code)
        return invoke("port", path, "-o", path.parent / "out", *flags).exit_code

    uncovered = "alphaols(ca.jo(Canada))"
    assert (status(uncovered), status(uncovered, "--strict")) == (0, 1)
    assert status("fevd(restrict(VAR(Canada)))") == 1


@pytest.mark.slow
def test_a_mistranslation_is_not_blamed_on_r(ported, monkeypatch):
    monkeypatch.setitem(var.TERMS, "trend", "const")
    found = ported(VARS + "fit <- VAR(Canada, type = 'trend')")
    last = found.calls.iloc[-1]
    assert last["status"] == "differs" and not last["explained"] and not found.passed
    assert "fit_var" not in text_of(found)


def test_the_tolerance_is_one_in_a_million(script, tmp_path):
    recording = recorded(script("statistic <- Box.test(lh)$statistic"), tmp_path)
    (call,) = recording.log.calls
    (statement,) = recording.log.statements
    value = statement.changed["statistic"]
    for error, expected in [(5e-7, "agrees translated"), (2e-6, "differs frozen")]:
        moved = replace(call, result=changed(call.result, lambda x: x * (1 + error)))
        statement.changed["statistic"] = changed(value, lambda x: x * (1 + error))
        judge = Judge([moved], tmp_path)
        (outcome,) = translate_script(recording, judge, tmp_path).outcomes
        assert f"{judge.verdict(moved).status} {outcome.status}" == expected


@pytest.mark.slow
def test_our_own_fault_has_its_status(script, monkeypatch):
    monkeypatch.setattr(var, "TERMS", None)
    path = script(VARS + "VAR(Canada)")
    done = invoke("port", path, "-o", path.parent / "out")
    assert done.exit_code == 5 and "fault in pyvarbridge" in done.stdout


def test_a_record_with_a_gap_is_a_failure(script, tmp_path):
    recorded(script("Box.test(lh); Box.test(Nile)"), tmp_path)
    log = tmp_path / "log"
    lines = log.read_bytes().splitlines(keepends=True)
    for kept in (lines[:1] + lines[2:], lines[:-1], [lines[0][:9], *lines[1:]]):
        log.write_bytes(b"".join(kept))
        with pytest.raises(OSError, match="was lost"):
            read_log(log)
    log.write_bytes(b"".join(lines))
    assert len(read_log(log).calls) == 2
    (tmp_path / "log.bin").write_bytes(b"")
    with pytest.raises(OSError, match="was lost"):
        read_log(log)
