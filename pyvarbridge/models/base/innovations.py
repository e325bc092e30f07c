"""Tests on standardised innovations (Durbin and Koopman 2012, section 2.12)."""

import numpy as np
import pandas as pd
import scipy

from pyvarbridge.core.errors import ShortSampleError
from pyvarbridge.core.options import check_count

_LEAST = 8


def autocorrelations(z: pd.DataFrame, lags: int | None) -> pd.DataFrame:
    """Over the pairs that are both there, as R's ``acf`` takes them with na.pass."""
    count = int(z.count().min())
    if count < _LEAST:
        raise ShortSampleError(
            f"Diagnostics need {_LEAST} values after the start-up rows, and there are "
            f"{count}. Give more rows."
        )
    most = min(24, count // 4) if lags is None else check_count("lags", lags, 1)
    if most >= count:
        raise ShortSampleError(
            f"There are {count} values, so use fewer lags than that."
        )
    centered, back = z - z.mean(), pd.RangeIndex(1, most + 1, name="lag")
    products = [centered * centered.shift(lag) for lag in back]
    moments = [one.sum() / (one.count() + lag) for lag, one in zip(back, products)]
    return pd.DataFrame(moments, back) / (centered**2).mean()


def innovation_tests(z: pd.DataFrame, lags: int | None) -> pd.DataFrame:
    correlations, rows = autocorrelations(z, lags), []
    back = correlations.index.to_numpy()
    for (name, column), (_, acf) in zip(z.items(), correlations.items()):
        values = column.dropna().to_numpy()
        count, third, white = (
            len(values),
            round(len(values) / 3),
            (values - values.mean()) / values.std(),
        )
        box = count * (count + 2) * np.sum(acf**2 / (count - back))
        shape = count * (
            np.mean(white**3) ** 2 / 6 + (np.mean(white**4) - 3) ** 2 / 24
        )
        ratio = np.sum(values[-third:] ** 2) / np.sum(values[:third] ** 2)
        tail = scipy.special.fdtr(third, third, min(ratio, 1 / ratio))
        rows += [
            (name, "Ljung-Box", box, len(back), scipy.special.chdtrc(len(back), box)),
            (name, "Jarque-Bera", shape, 2, scipy.special.chdtrc(2, shape)),
            (name, "Variance ratio", ratio, third, 2 * tail),
        ]
    return pd.DataFrame(rows, columns="series test statistic df pvalue".split())
