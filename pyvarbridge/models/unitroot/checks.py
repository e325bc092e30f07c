"""The checks of input that the unit-root tests share."""

from typing import Literal, TypeAlias

import numpy as np

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.inputs import TableLike
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import DETERMINISTIC, check_choice, check_count
from pyvarbridge.core.records import lagged
from pyvarbridge.core.terms import Terms
from pyvarbridge.models.base.regression_checks import first_dependence
from pyvarbridge.models.base.sample import prepare_sample

#: The terms of a test that always has a constant. "trend" and "both" mean the same.
ConstantOrTrend: TypeAlias = Literal["const", "trend", "both"]
WindowWord: TypeAlias = Literal["short", "long"]

_WINDOW_FACTORS = {"short": 4, "long": 12}


def single_series(series: TableLike) -> tuple[Array, str]:
    """Return the checked values of one series, and its name in quotes."""
    sample = prepare_sample(series)
    count = len(sample.names)
    if count != 1:
        raise DataError(f"The test takes one series, not {count}. Pick one.")
    return sample.values[:, 0], repr(str(sample.names[0]))


def checked_terms(deterministic: str) -> Terms:
    """Return a test's terms. As in urca, a trend always comes with a constant."""
    word = check_choice("deterministic", deterministic, DETERMINISTIC)
    return Terms("both" if word == "trend" else word)


def checked_terms_with_constant(deterministic: str) -> Terms:
    """Return the terms of a test that cannot do without a constant."""
    check_choice("deterministic", deterministic, ("const", "trend", "both"))
    return checked_terms(deterministic)


def checked_window(lags: int | str, rows: int, least: int) -> int:
    """Return the window of a long-run variance as a number of lags.

    ``"short"`` is 4 (rows / 100)^(1/4), and ``"long"`` is three times that.
    """
    if isinstance(lags, str):
        factor = _WINDOW_FACTORS[check_choice("lags", lags, list(_WINDOW_FACTORS))]
        lags = max(1, int(factor * (rows / 100) ** 0.25))
    return check_count("lags", lags, least)


def check_testable(values: Array, name: str, terms: Terms, lags: int) -> None:
    """Refuse a series whose Dickey-Fuller regression is collinear, or fits exactly."""
    check_limit("lags", lags, "Use fewer.")
    changes = np.diff(values)[:, None]
    columns = [
        terms.matrix(lags, len(changes) - lags),
        values[lags:-1, None],
        lagged(changes, lags),
        changes[lags:],
    ]
    if first_dependence(np.hstack(columns)):
        raise DataError(
            f"A unit-root test cannot be run on {name}, which is constant or follows "
            "from its own past, to seven digits. Leave the series out; or, if it only "
            "varies little around a large value, subtract that value."
        )


def require_rows(rows: int, needed: int, setting: str) -> None:
    """Refuse a sample that is too short. `setting` begins the message."""
    if rows < needed:
        raise ShortSampleError(
            f"{setting}, the test needs at least {needed} rows, and there are {rows}. "
            "Give more rows, or fewer lags."
        )
