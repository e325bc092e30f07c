"""Each caution ends with an option, and that option works."""

import re
import shlex

import pytest

import pyvarbridge as pvb
from pyvarbridge.bridge.session import set_aside
from tests.support import invoke, strict_json, us_macro


@pytest.mark.slow
@pytest.mark.parametrize(
    "data, options",
    [
        (us_macro(), ""),
        (us_macro(), "--log"),
        (us_macro(), "--transform auto"),
        (us_macro(), "--diff 0 --recursion as_published --noise 1e-9 --exog unemp"),
        (us_macro("infl", "realint", "tbilrate"), "--rank 1"),
        (pvb.datasets.kenya_agriculture(), "--log --deterministic trend"),
    ],
)
def test_every_remedy_can_be_followed(data, options, tmp_path):
    data.rename_axis("time").to_csv(tmp_path / "data.csv")
    given, quick = options.split(), ["--runs", 0, "--engine", "native", "--json"]
    cautions = strict_json(
        invoke("report", tmp_path / "data.csv", *given, *quick).stdout
    )["cautions"]
    assert len(cautions) > 2
    remedies = {
        re.search(r"(?: --[a-z]+(?: [^-\s]\S*)?)+$", one)[0] for one in cautions
    }
    for remedy in remedies - {" --exog"}:
        kept = options
        if "--transform" in remedy:
            kept = re.sub(r"--log|--(diff|transform) \S+", "", options)
        words = [*kept.split(), *shlex.split(remedy)]
        with set_aside("Only the options are in question."):
            result = invoke("report", tmp_path / "data.csv", *words, *quick)
        assert result.exit_code == 0 and strict_json(result.stdout)["fit"], (
            remedy,
            result.stderr,
        )
