"""Attach the upper-tail probability to a test statistic."""


import scipy

from pyvarbridge.core.records import Statistic


def chi_squared(value: float, df: int) -> Statistic:
    return Statistic(
        float(value), float(scipy.special.chdtrc(df, max(value, 0))), (df,)
    )


def fisher(value: float, numerator: int, denominator: int) -> Statistic:
    pvalue = scipy.special.fdtrc(numerator, denominator, max(value, 0))
    return Statistic(float(value), float(pvalue), (numerator, denominator))
