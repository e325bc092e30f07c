"""Numbers as a report prints them."""

import math
from collections.abc import Callable

import numpy as np


def number(value: float) -> str:
    """Four decimals, or four significant digits where that would hide the value."""
    return f"{value:,.4f}" if 0.005 <= abs(value) < 1e6 else significant(value)


def significant(value: float) -> str:
    """At least four significant digits."""
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e9:
        return f"{value:.3e}"
    return f"{value:,.{max(0, 3 - math.floor(math.log10(abs(value))))}f}"


def amounts(values: np.ndarray) -> Callable[[float], str]:
    """Return one format for a series: five significant digits at its usual size."""
    usual = float(np.median(np.abs(values)))
    decimals = max(0, 4 - math.floor(math.log10(usual))) if usual else 4

    def written(value: float) -> str:
        plain = decimals <= 8 and abs(value) < 1e15
        return f"{value:,.{decimals}f}" if plain else f"{value:.4e}"

    return written


def pvalue(value: float) -> str:
    return "<0.0001" if value < 1e-4 else f"{value:.4f}"


def tiny(value: float) -> str:
    """A difference between the engines."""
    if math.isnan(value):
        return ""
    return "0" if value == 0 else f"{value:.1e}"
