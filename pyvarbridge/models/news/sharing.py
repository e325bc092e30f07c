"""Share the change in each forecast among its causes, in the series' own units.

After logs, a cause's part is its weight times its surprise, and what the parts leave
over is learning. A forecast of logs moves from F0 to F1 by the sum of the parts in
log F. Each part is multiplied by the logarithmic mean (F1 - F0) / (log F1 - log F0), so
they add up to F1 - F0, and no order among them is needed (Ang 2005).
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.tables import labels_for
from pyvarbridge.core.text import quoted
from pyvarbridge.models.news.result import THE_MODEL, News
from pyvarbridge.models.news.vintages import Units

# A remainder below this share of the numbers that made it is rounding.
_ROUNDING = 1e-12
_UNDER_LOGS = (
    "Under logs, the change is shared out in proportion to the impacts on the log."
)
_NOT_CHECKED = "News is not checked against R, whose packages have none."


@dataclass(frozen=True, eq=False)
class Causes:
    """The new and revised values, with an entry for each.

    `old` and `values` are in the earlier model's own units, with NaN for a value that
    it lacked. `expected` is after any logs, as is `weights`, which is (causes,
    targets). `periods` has the times in words.
    """

    times: pd.Index
    periods: Sequence[str]
    series: Sequence[Hashable]
    is_new: np.ndarray
    is_logged: np.ndarray
    units: Units
    old: Array
    values: Array
    expected: Array
    weights: Array


@dataclass(frozen=True, eq=False)
class Targets:
    """The forecasts, with an entry for each.

    `before` and `after` are after any logs, in the earlier model's units. `deviation`
    is a typical error on that scale. `measure` names what is forecast, such as
    "growth".
    """

    times: pd.Index
    series: Sequence[Hashable]
    is_logged: np.ndarray
    units: Units
    before: Array
    after: Array
    deviation: Array
    measure: str = "forecast"


def after_logs(values: Array, is_logged: np.ndarray) -> Array:
    """Take the logs of the marked entries or columns. Those below zero give NaN."""
    with np.errstate(all="ignore"):
        return np.where(is_logged, np.log(values), values)


def before_logs(values: Array, is_logged: np.ndarray) -> Array:
    """Undo `after_logs`."""
    with np.errstate(all="ignore"):
        return np.where(is_logged, np.exp(values), values)


def share_out(
    causes: Causes,
    targets: Targets,
    *,
    now: pd.Index,
    rebased: Sequence[Hashable],
    notes: Sequence[str],
) -> News:
    """Return the news. `now` holds the later model's last row alone."""
    levels = after_logs(causes.values, causes.is_logged)
    surprises = levels - causes.expected
    parts = causes.weights * surprises[:, None]
    learning = targets.after - targets.before - parts.sum(axis=0)
    to_own = _slope(targets.before, targets.after, targets.is_logged)
    to_own = to_own * targets.units.factor
    if not np.isfinite(learning * to_own).all():
        raise DataError(
            "The earlier model cannot explain the later data: its forecast overflows, "
            "or a series that it takes in logs is not above zero. Compare two models "
            "that are closer in time, or that take no logs of that series."
        )

    from_own = _slope(causes.expected, levels, causes.is_logged)
    from_own = from_own * causes.units.factor
    foreseen = before_logs(causes.expected, causes.is_logged)
    expected = np.where(np.isnan(causes.old), foreseen, causes.old)
    weights = causes.weights * to_own / from_own[:, None]
    cells = {
        "time": causes.times,
        "series": labels_for(causes.series),
        "kind": np.where(causes.is_new, "new", "revised").astype(object),
        "period": np.array(causes.periods, dtype=object),
        "expected": causes.units.to_new(expected),
        "value": causes.units.to_new(causes.values),
        "surprise": surprises * from_own,
    }
    blocks = [_by_target(pd.DataFrame(cells), targets, parts * to_own, weights)]

    before = before_logs(targets.before, targets.is_logged)
    converted = targets.units.to_new(before)
    if targets.measure == "growth":  # It is in percent, in any units.
        before = converted
    for name in rebased:
        is_own = np.array([series == name for series in targets.series])
        impacts = np.where(is_own, converted - before, 0.0)
        if impacts.any():
            blocks.append(_as_a_whole(now, name, "revised", targets, impacts))
    sizes = np.abs(targets.before) + np.abs(parts).sum(axis=0) + targets.deviation
    if (np.abs(learning) > _ROUNDING * sizes).any():
        impacts = learning * to_own
        blocks.append(_as_a_whole(now, THE_MODEL, "learning", targets, impacts))

    after = targets.units.to_new(before_logs(targets.after, targets.is_logged))
    forecasts = {
        "target": labels_for(targets.series),
        "target_time": targets.times,
        "before": before,
        "after": after,
        "change": after - before,
    }
    notes = list(notes)
    if rebased:
        notes.append(
            f"The units or the base of {quoted(rebased)} changed. The other impacts "
            "are in the new units."
        )
    if targets.is_logged.any():
        notes.append(_UNDER_LOGS)
    filled = [block for block in blocks if len(block)] or blocks
    return News(
        impacts=pd.concat(filled, ignore_index=True),
        forecasts=pd.DataFrame(forecasts),
        measure=targets.measure,
        up_to=now.astype(str)[0],
        notes=(*notes, _NOT_CHECKED),
        _scales=np.abs(targets.deviation * to_own),
    )


def _slope(start: Array, end: Array, is_logged: np.ndarray) -> Array:
    """Return the change in own units for each unit of change after logs."""
    step = end - start
    with np.errstate(all="ignore"):
        ratio = np.where(step == 0, 1.0, np.expm1(step) / step)
        return np.where(is_logged, np.exp(start) * ratio, 1.0)


def _as_a_whole(
    now: pd.Index, series: Hashable, kind: str, targets: Targets, impacts: Array
) -> pd.DataFrame:
    """Return the rows of a cause that is no single value."""
    cause = {"time": now, "series": labels_for([series]), "kind": kind, "period": ""}
    no_numbers = dict.fromkeys(["expected", "value", "surprise"], np.nan)
    weights = np.full(len(impacts), np.nan)
    return _by_target(pd.DataFrame(cause | no_numbers), targets, impacts, weights)


def _by_target(
    causes: pd.DataFrame, targets: Targets, impacts: Array, weights: Array
) -> pd.DataFrame:
    """Return a row for each cause and, within it, for each target."""
    count = len(targets.series)
    table = causes.iloc[np.repeat(np.arange(len(causes)), count)]
    table = table.reset_index(drop=True)
    which = np.tile(np.arange(count), len(causes))
    table.insert(3, "target", labels_for(targets.series)[which])
    table.insert(4, "target_time", targets.times[which])
    table.insert(5, "impact", impacts.ravel())
    table["weight"] = weights.ravel()
    return table
