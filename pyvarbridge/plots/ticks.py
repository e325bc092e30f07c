"""Where an axis has its ticks, and what they say."""

import math
from collections.abc import Sequence
from typing import Any


def places(low: float, high: float, most: int, kind: str) -> list[float]:
    """Round values within the limits, at most `most` steps apart in all.

    `kind` is "numbers", "whole", "log" or "none".
    """
    if kind == "none" or not low < high:
        return []
    if kind == "log" and high > 5 * low:
        first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
        powers = range(first, last + 1, 1 + (last - first) // 6)
        found = (
            x * 10.0**n
            for n in powers
            for x in ((1, 2, 5) if high < 100 * low else (1,))
        )
        return [x for x in found if low <= x <= high]
    unit = 10.0 ** math.floor(math.log10((high - low) / most))
    steps = [max(x * unit, kind == "whole") for x in (10, 5, 2, 1)]
    for step in steps[sum(x >= (high - low) / most for x in steps) - 1 :]:
        counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        if len(counts) > 2:
            break
    return [count * step for count in counts]


def labels(values: Sequence[float], kind: str) -> list[str]:
    """Write 150k and 2.5M, with the digits that tell neighbouring ticks apart."""
    if kind == "whole":
        return [f"{value:.0f}" for value in values]
    if kind == "log" and len(values) > 1 and values[-1] > 5 * values[0]:
        return [labels([value], kind)[0] for value in values]
    peak = max([0.0, *(abs(value) for value in values)])
    units = (
        (1e15, 1, ""),
        (1e12, 1e12, "T"),
        (1e9, 1e9, "B"),
        (1e6, 1e6, "M"),
        (1e4, 1e3, "k"),
        (0, 1, ""),
    )
    unit, mark = next((unit, mark) for least, unit, mark in units if peak >= least)
    values = [value / unit * (abs(value) > 1e-10 * peak) for value in values]
    for digits in range(6, 16):
        found = [f"{v:.{digits}g}{mark}" if v else "0" for v in values]
        if len(set(found)) == len(found):
            break
    return found


def for_dates() -> tuple[Any, Any]:
    """matplotlib's locator and formatter."""
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=2, maxticks=6)
    return locator, dates.ConciseDateFormatter(locator)
