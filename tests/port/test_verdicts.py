"""Each call is computed again from its arguments, and can be found wrong."""

from dataclasses import replace
from pathlib import Path

import pytest

import pyvarbridge as pvb
from pyvarbridge.bridge.script import record_script
from pyvarbridge.workflow.port.rules import var
from pyvarbridge.workflow.port.translation import Translator
from pyvarbridge.workflow.port.values import read_log
from tests.support import ROOT, invoke

pytestmark = pytest.mark.r
SCRIPTS = Path(__file__).parent / "scripts"
VARS = "suppressMessages(library(vars)); set.seed(1)\n"


@pytest.fixture(scope="module", params=["vars.R", "dlm.R"])
def records(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("port")
    files = folder / "log", folder / "output", folder / "plots"
    assert record_script(SCRIPTS / request.param, [], *files, 300) == 0
    return read_log(files[0])


def verdicts(records):
    found = Translator(records, pvb)
    return [(one, found.judge.verdicts[one.id]) for one in found.checked]


def spoiled(value):
    parts = tuple(map(spoiled, value.parts))
    return replace(value, numbers=value.numbers * 1.03 + 0.01, parts=parts)


@pytest.mark.slow
def test_every_covered_function_agrees_and_would_not_with_other_numbers(records):
    found = verdicts(records)
    wrong = [
        (x.text, v.reason) for x, v in found if v.status not in ("agrees", "random")
    ]
    assert len(found) > 40 and not wrong
    # Only R's results are spoiled, so a rule that leant on them would go on agreeing.
    again = verdicts([replace(one, result=spoiled(one.result)) for one in records])
    blind = {x.name for x, v in again if v.status in ("agrees", "random")}
    assert blind <= {"dlmBSample", "dlmGibbsDIG"}


@pytest.mark.slow
def test_the_plain_r_workflow_ports_whole(tmp_path):
    done = invoke("port", ROOT / "r" / "workflow.R", "-o", tmp_path, "--strict")
    assert done.exit_code == 0 and "workflow.py ran without R" in done.stdout
    text = (tmp_path / "workflow.py").read_text()
    assert 'fit = pvb.fit_var(y, lags=1, deterministic="trend"' in text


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
    assert "# DIFFERS FROM R" in Path(found.files["python"]).read_text()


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


def test_a_mistranslation_is_not_blamed_on_r(ported, monkeypatch):
    monkeypatch.setitem(var._TERMS, "trend", "both")
    last = ported(VARS + "VAR(Canada, type = 'trend')").calls.iloc[-1]
    assert last["status"] == "differs" and not last["explained"]


@pytest.mark.parametrize("error, status", [(3e-7, "agrees"), (3e-6, "differs")])
def test_the_tolerance_is_one_in_a_million(script, tmp_path, error, status):
    files = tmp_path / "log", tmp_path / "output", tmp_path / "plots"
    record_script(script(VARS + "AIC(VAR(Canada))"), [], *files, 60)
    *first, last = [one for one in read_log(files[0]) if one.kind == "call"]
    moved = last.result.numbers + [error * 400 / 2, 0, 0]  # The AIC is near 400.
    last = replace(last, result=replace(last.result, numbers=moved))
    assert verdicts([*first, last])[-1][1].status == status


def test_our_own_fault_has_its_status(script, monkeypatch):
    monkeypatch.setattr(var, "_TERMS", None)
    path = script(VARS + "VAR(Canada)")
    done = invoke("port", path, "-o", path.parent / "out")
    assert done.exit_code == 5 and "fault in pyvarbridge" in done.stdout


@pytest.mark.parametrize("lost", [slice(1, 2), slice(-1, None)])
def test_a_record_with_a_gap_is_a_failure(script, tmp_path, lost):
    files = tmp_path / "log", tmp_path / "output", tmp_path / "plots"
    record_script(script("Box.test(lh); Box.test(Nile)"), [], *files, 60)
    lines = files[0].read_bytes().splitlines(keepends=True)
    del lines[lost]
    files[0].write_bytes(b"".join(lines))
    with pytest.raises(OSError, match="was lost"):
        read_log(files[0])
