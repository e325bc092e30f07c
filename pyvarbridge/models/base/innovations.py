"""Tests on standardised innovations (Durbin and Koopman 2012, section 2.12)."""

import numpy as np
import pandas as pd
import scipy

from pyvarbridge.core.errors import ShortSampleError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_count
from pyvarbridge.core.records import Statistic

_LEAST_VALUES = 8


def autocorrelations(z: pd.DataFrame, lags: int | None) -> pd.DataFrame:
    """Return each column's autocorrelations, from lag 1.

    A pair with a missing value is left out, as in R's ``acf`` with ``na.pass``.
    """
    count = int(z.count().min())
    if count < _LEAST_VALUES:
        raise ShortSampleError(
            f"Diagnostics need {_LEAST_VALUES} values after the start-up rows, and "
            f"there are {count}. Give more rows."
        )
    most = min(24, count // 4) if lags is None else check_count("lags", lags, 1)
    if most >= count:
        raise ShortSampleError(
            f"There are {count} values, so use fewer lags than that."
        )
    centered = z - z.mean()
    index = pd.RangeIndex(1, most + 1, name="lag")
    autocovariances = []
    for lag in index:
        products = centered * centered.shift(lag)
        autocovariances.append(products.sum() / (products.count() + lag))
    return pd.DataFrame(autocovariances, index) / (centered**2).mean()


def innovation_tests(z: pd.DataFrame, lags: int | None) -> pd.DataFrame:
    """Test each column for autocorrelation, normality and a constant variance."""
    correlations = autocorrelations(z, lags)
    rows = []
    for (name, column), (_, acf) in zip(z.items(), correlations.items()):
        values = column.dropna().to_numpy()
        tests = {
            "Ljung-Box": _ljung_box(acf, len(values)),
            "Jarque-Bera": _jarque_bera(values),
            "Variance ratio": _variance_ratio(values),
        }
        for test, found in tests.items():
            rows.append((name, test, found.value, found.df[0], found.pvalue))
    return pd.DataFrame(rows, columns=["series", "test", "statistic", "df", "pvalue"])


def _ljung_box(acf: pd.Series, count: int) -> Statistic:
    """`acf` holds the autocorrelations of `count` values, by lag."""
    lags = acf.index.to_numpy()
    value = count * (count + 2) * np.sum(acf**2 / (count - lags))
    return Statistic(value, scipy.special.chdtrc(len(lags), value), (len(lags),))


def _jarque_bera(values: Array) -> Statistic:
    standardized = (values - values.mean()) / values.std()
    skewness = np.mean(standardized**3)
    excess_kurtosis = np.mean(standardized**4) - 3
    value = len(values) * (skewness**2 / 6 + excess_kurtosis**2 / 24)
    return Statistic(value, scipy.special.chdtrc(2, value), (2,))


def _variance_ratio(values: Array) -> Statistic:
    """Compare the last third's squares with the first third's, in a two-sided test."""
    third = round(len(values) / 3)
    ratio = np.sum(values[-third:] ** 2) / np.sum(values[:third] ** 2)
    tail = scipy.special.fdtr(third, third, min(ratio, 1 / ratio))
    return Statistic(ratio, 2 * tail, (third, third))
