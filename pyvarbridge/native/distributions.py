"""Attach the upper-tail probability to a test statistic."""

import scipy

from pyvarbridge.core.records import Statistic


def chi_squared(value: float, df: int) -> Statistic:
    """Return a chi-squared statistic with `df` degrees of freedom."""
    pvalue = scipy.special.chdtrc(df, max(value, 0))
    return Statistic(float(value), float(pvalue), (df,))


def fisher(value: float, numerator: int, denominator: int) -> Statistic:
    """Return an F statistic with these two degrees of freedom."""
    pvalue = scipy.special.fdtrc(numerator, denominator, max(value, 0))
    return Statistic(float(value), float(pvalue), (numerator, denominator))
