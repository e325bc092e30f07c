"""What is not translated keeps R's value only while its inputs stay the same."""

from pathlib import Path

import pytest

from benchmarks.ports import run_program
from pyvarbridge.workflow.port.translation.base import arithmetic
from tests.port.conftest import text_of

pytestmark = pytest.mark.r
READ = 'x <- read.csv("x.csv")$x\n'


@pytest.fixture
def on_new_data(script, ported):
    """Port some code, and run its program on the same data and then on more."""

    def run(code):
        script("x\n1\n4\n2\n8\n", "x.csv")
        found = ported(code)
        program = Path(found.files["python"])
        before, stop = run_program(program)
        assert stop == "" and found.passed
        script("x\n1\n4\n2\n8\n20\n", "x.csv")
        return found, before, *run_program(program)

    return run


def test_it_stops_there_and_says_what_to_write(on_new_data):
    code = READ + "n <- length(x)\nspread <- mad(x)\nanswer <- 2 * spread\n"
    found, before, after, stop = on_new_data(code)
    assert before["answer"] == pytest.approx(2 * 1.4826 * 1.5)
    assert after["n"] == 5 and "answer" not in after and "spread" not in after
    assert "spread is frozen" in stop and "x changed" in stop
    assert "spread <- mad(x)" in stop
    assert found.summary[0].endswith("Frozen at R's value: spread (line 3).")
    assert "# FROZEN, line 3. There is no rule for mad." in text_of(found)
    assert not found.whole and "Frozen at R" in text_of(found, "report")


@pytest.mark.slow
@pytest.mark.parametrize(
    "code",
    [
        'z <- as.numeric(readLines("x.csv")[-1])',
        READ + "f <- function() mad(x); g <- function() f(); z <- g()",
        READ + 'z <- eval(parse(text = paste0("sum(", "x)")))',
        READ + "e <- new.env(); e$v <- x; z <- sum(e$v)",
        READ + "saveRDS(x, path <- tempfile()); z <- readRDS(path)",
        READ + "z <- 0; if (mad(x) > 4) z <- 1",
        READ + "f <- approxfun(x); z <- f(2.5)",
    ],
)
def test_no_way_to_the_data_goes_unnoticed(on_new_data, code):
    _, before, after, stop = on_new_data(f"{code}\nanswer <- sum(z)\n")
    assert "answer" in before and "answer" not in after and "is frozen" in stop


@pytest.mark.slow
def test_unchanged_inputs_do_not_stop_it(on_new_data):
    code = READ + "early <- x[1:4]\nspread <- mad(early)\nanswer <- spread + sum(x)\n"
    _, _, after, stop = on_new_data(code)
    assert stop == "" and after["answer"] == pytest.approx(1.4826 * 1.5 + 35)


@pytest.mark.slow
def test_what_only_feeds_a_plot_does_not_stop_it(on_new_data):
    code = (
        READ + "curve <- spline(x)\nlift <- curve$y + 1\nbarplot(lift)\nn <- sum(x)\n"
    )
    found, _, after, stop = on_new_data(code)
    assert stop == "" and after["n"] == 35 and "curve" not in after
    assert found.whole and "leaves out 1" in found.notes[-1]


@pytest.mark.slow
def test_a_frozen_last_result_lets_the_rest_run_and_then_fails(on_new_data):
    code = READ + "spread <- mad(x)\nprint(spread)\nanswer <- sum(x)\n"
    _, _, after, stop = on_new_data(code)
    assert after["answer"] == 35 and after["spread"] is None
    assert "spread is frozen" in stop


@pytest.mark.slow
def test_a_branch_that_is_not_translated_stops_it_when_taken(on_new_data):
    code = READ + "if (length(x) > 4) z <- mad(x) else z <- 0\n"
    found, before, _, stop = on_new_data(code)
    assert before["z"] == 0 and "no rule for mad" in stop and not found.whole


@pytest.mark.slow
def test_a_mistranslation_is_frozen_and_not_handed_over(on_new_data, monkeypatch):
    monkeypatch.setitem(arithmetic._CELLWISE, "sqrt", "np.cbrt")
    found, before, _, stop = on_new_data(READ + "z <- sqrt(x)\nprint(sum(sqrt(x)))\n")
    assert list(found.statements["status"]) == ["translated", "frozen", "left out"]
    assert "cbrt" not in text_of(found) and before["z"][1] == 2 and "z is" in stop


@pytest.mark.slow
def test_python_s_draws_are_never_mixed_with_r_s(ported):
    found = ported("a <- rnorm(5); b <- 2 * a\nc <- rnorm(5); d <- mad(c); e <- d + c")
    statuses = ["random", "translated", "frozen", "frozen", "translated"]
    assert list(found.statements["status"]) == statuses and found.passed


@pytest.mark.slow
def test_a_model_of_drawn_data_that_differs_in_part_is_still_checked(ported):
    found = ported(
        "y <- cumsum(rnorm(150)); test <- urca::ur.df(y, 'trend')\n"
        "tau <- test@teststat[1]\n"
    )
    assert list(found.statements["status"])[-2:] == ["differs", "translated"]
