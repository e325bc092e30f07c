"""Where an axis has its ticks, and what they say."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias

if TYPE_CHECKING:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

#: Ticks at any round numbers, at whole numbers, at dates, for a log scale, or none.
TickKind: TypeAlias = Literal["numbers", "whole", "dates", "log", "none"]


def places(low: float, high: float, most: int, kind: TickKind) -> list[float]:
    """Return round values within the limits, about `most` steps apart in all.

    Dates are left to `for_dates`.
    """
    if kind == "none" or not low < high:
        return []
    if kind == "log" and high > 5 * low:
        return _log_places(low, high)
    least_step = (high - low) / most
    unit = 10.0 ** math.floor(math.log10(least_step))
    steps = [multiple * unit for multiple in (10, 5, 2, 1)]
    if kind == "whole":
        steps = [max(step, 1) for step in steps]
    # Take the smallest step that is long enough, or a smaller one to get three ticks.
    long_enough = sum(step >= least_step for step in steps)
    for step in steps[long_enough - 1 :]:
        counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        if len(counts) > 2:
            break
    return [count * step for count in counts]


def _log_places(low: float, high: float) -> list[float]:
    """Return powers of ten, and on a short axis also twice and five times them."""
    first = math.floor(math.log10(low))
    last = math.ceil(math.log10(high))
    powers = range(first, last + 1, 1 + (last - first) // 6)
    multiples = (1, 2, 5) if high < 100 * low else (1,)
    values = [multiple * 10.0**power for power in powers for multiple in multiples]
    return [value for value in values if low <= value <= high]


def labels(values: Sequence[float], kind: TickKind) -> list[str]:
    """Write 150k and 2.5M, with the digits that tell neighbouring ticks apart."""
    if kind == "whole":
        return [f"{value:.0f}" for value in values]
    if kind == "log" and len(values) > 1 and values[-1] > 5 * values[0]:
        return [labels([value], kind)[0] for value in values]
    peak = max((abs(value) for value in values), default=0.0)
    unit, suffix = _unit_for(peak)
    # Rounding can leave the tick at zero a little off it.
    scaled = [value / unit if abs(value) > 1e-10 * peak else 0 for value in values]
    for digits in range(6, 16):
        texts = [f"{value:.{digits}g}{suffix}" if value else "0" for value in scaled]
        if len(set(texts)) == len(texts):
            break
    return texts


def _unit_for(peak: float) -> tuple[float, str]:
    """Return the unit for an axis that reaches `peak`, and the unit's letter."""
    if not 1e4 <= peak < 1e15:
        return 1, ""
    for unit, suffix in ((1e12, "T"), (1e9, "B"), (1e6, "M")):
        if peak >= unit:
            return unit, suffix
    return 1e3, "k"


def for_dates() -> tuple["AutoDateLocator", "ConciseDateFormatter"]:
    """Return matplotlib's objects that place and write the ticks of dates."""
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=2, maxticks=6)
    return locator, dates.ConciseDateFormatter(locator)
