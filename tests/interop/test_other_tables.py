"""Tables of other libraries are read by name, as the same pandas table is."""

import sys

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from tests.support import assert_digits, noise_table

DATA = noise_table(60, "abx").assign(year=range(1960, 2020))


def library(name):
    return pytest.importorskip(name, reason=f"needs {name}, which is optional")


class Convertible:
    """Any table with `to_pandas`, which numpy would read without its names."""

    def __init__(self, frame):
        self.frame = frame

    def __array__(self, *_, **__):
        return self.frame.to_numpy()

    def to_pandas(self):
        return self.frame


class Interchangeable:
    def __init__(self, frame):
        self.__dataframe__ = frame.reset_index(drop=True).__dataframe__


def as_polars(frame):
    return library("polars").DataFrame(frame.to_dict("list"))


def as_arrow(frame):
    return library("pyarrow").table(frame.to_dict("list"))


def as_dataset(frame):
    library("xarray")
    return frame.set_index("year").to_xarray()


KINDS = {
    "structured array": lambda frame: frame.to_records(index=False),
    "to_pandas": Convertible,
    "interchange": Interchangeable,
    "polars": as_polars,
    "lazy polars": lambda frame: as_polars(frame).lazy(),
    "arrow table": as_arrow,
    "arrow batch": lambda frame: as_arrow(frame).to_batches()[0],
    "dataset": as_dataset,
    "data array": lambda frame: as_dataset(frame).to_array(),
}


@pytest.mark.filterwarnings("ignore:The Dataframe Interchange Protocol")
@pytest.mark.parametrize("kind", KINDS)
def test_a_table_is_read_by_name_wherever_it_is_taken(kind):
    other = KINDS[kind]
    series = DATA[["year", "a", "b"]]
    found = pvb.forecast(other(series), 2).mean
    assert found.to_csv() == pvb.forecast(series, 2).mean.to_csv()

    exog = DATA[["x", "year"]][::-1]
    expected = pvb.fit_var(DATA[:50], exog="x", engine="native")
    with pytest.warns(pvb.DataWarning, match="sorted by time"):
        fit = pvb.fit_var(other(series[:50]), exog=other(exog), engine="native")
    assert fit.params.equals(expected.params)

    model = pvb.UpdatedVAR.from_fit(expected, method="refit")
    swapped = DATA[["x", "b", "year", "a"]][45:55]
    model = model.update(other(swapped), threshold=9)
    assert_digits(model.params, pvb.fit_var(DATA[:55], exog="x").params)

    future = DATA[["year", "x"]][55:]
    path = DATA[["b", "year"]][56:57]
    found = model.forecast(3, exog=other(future), given=other(path))
    assert found.mean.equals(model.forecast(3, exog=future, given=path).mean)

    fit = pvb.fit_var(series[:50], engine="native")
    later = series[["b", "a", "year"]][50:]
    assert_digits(
        pvb.filter_var(fit.process, other(later)).predicted,
        pvb.filter_var(fit.process, later).predicted,
    )
    assert_digits(
        pvb.joint_estimate(other(later), prior=fit).params,
        pvb.joint_estimate(later, prior=fit).params,
    )


def test_polars_needs_no_pyarrow_for_names_dates_zones_and_nulls(monkeypatch):
    polars = library("polars")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    days = pd.date_range("2021-03-01", periods=60, tz="Europe/Oslo")
    counts = [None if row == 30 else row**2 % 17 for row in range(60)]
    for times in (days.date.tolist(), days.to_pydatetime().tolist()):
        found = pvb.forecast(polars.DataFrame({"day": times, "n": counts}), 1).mean
        assert list(found) == ["n"] and str(found.index[0]).startswith("2021-04-30")
    assert str(found.index.tz) == "Europe/Oslo"
    assert list(pvb.forecast(polars.Series("n", counts), 1).mean) == ["n"]


def test_a_table_that_cannot_be_read_by_name_is_refused():
    class Opaque:
        columns = ["a", "b"]

        def __array__(self, *_, **__):
            return np.ones((60, 2))

    with pytest.raises(pvb.DataError, match="Opaque .* Give a pandas DataFrame"):
        pvb.forecast(Opaque())


def test_an_adaptive_model_is_not_written_as_a_dlm(tmp_path):
    model = pvb.UpdatedVAR.from_fit(pvb.fit_var(DATA), method="adaptive")
    with pytest.raises(pvb.DataError, match="'state', 'joint' or 'refit'"):
        pvb.write_rds(model, tmp_path / "model.rds")
    assert not list(tmp_path.iterdir())
