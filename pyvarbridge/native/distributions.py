"""Attach the upper-tail probability to a test statistic."""

from scipy import special

from pyvarbridge.core.records import Statistic


def chi_squared(value: float, df: int) -> Statistic:
    return Statistic(float(value), float(special.chdtrc(df, max(value, 0))), (df,))


def fisher(value: float, numerator: int, denominator: int) -> Statistic:
    pvalue = special.fdtrc(numerator, denominator, max(value, 0))
    return Statistic(float(value), float(pvalue), (numerator, denominator))
