"""A ported program gives R's results on data that the port has not seen."""

import shutil
from pathlib import Path

import pytest

import pyvarbridge as pvb
from benchmarks.ports import final_values, run_program, wrong_variables
from tests.port.conftest import require_packages
from tests.port.monthly import write_monthly
from tests.support import python

pytestmark = [pytest.mark.r, pytest.mark.slow]
SCRIPTS = Path(__file__).parent / "scripts"


@pytest.mark.parametrize(
    "name, variables", [("base.R", 90), ("tidy.R", 30), ("results.R", 30)]
)
def test_every_variable_follows_the_data(tmp_path, name, variables):
    if name == "tidy.R":
        require_packages("dplyr", "tidyr", "readr", "lubridate", "xts")
    script = Path(shutil.copy(SCRIPTS / name, tmp_path))
    write_monthly(tmp_path, rows=60, seed=1)
    found = pvb.port(script, tmp_path / "out")
    assert found.whole and found.passed, found.summary
    assert set(found.statements["status"]) <= {"translated", "setup"}
    program = Path(found.files["python"])
    assert python("-m", "flake8", "--select=F,E3", program).stdout == ""
    before, _ = run_program(program)

    # More rows, other values, gaps in other places, and another lag order.
    write_monthly(tmp_path, rows=71, seed=2, own_lag=0.9)
    ours, stop = run_program(program)
    theirs = final_values(script, [], tmp_path / "again")
    wrong, compared = wrong_variables(found, theirs, ours)
    assert (stop, wrong) == ("", []) and compared >= variables
    assert len(wrong_variables(found, theirs, before)[0]) > 0.8 * compared
    if name == "results.R":
        assert before["lags"] != ours["lags"]
