"""Estimate a mixed-frequency model, and join its equations into one VAR.

docs/guides/nowcasting.md describes the model. Every step is a regression in closed
form, so the same table always gives the same model.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataWarning, warn
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.text import quoted
from pyvarbridge.core.transforms import Transform
from pyvarbridge.filters.banded import WhitenedVAR, condition
from pyvarbridge.models.nowcast.bridge import Bridge, Regressors, estimate_bridge
from pyvarbridge.models.nowcast.forms import (
    OUTLIER,
    PERIOD_WORDS,
    SeriesForm,
    Standardized,
    standardize,
)
from pyvarbridge.models.nowcast.indicators import (
    FACTORS,
    MOST_WITHOUT_FACTORS,
    IndicatorVAR,
    estimate_indicators,
)
from pyvarbridge.models.nowcast.model import MixedModel
from pyvarbridge.models.nowcast.options import MixedOptions
from pyvarbridge.models.nowcast.selection import (
    FEWEST_CHANGES,
    choose_forms,
    own_levels,
)

# The first row's shocks are this much larger, since nothing is known before it.
_FIRST_VOLATILITY = 10.0
# A series that ended this many years before a slower one is of no use to its equation.
_STALE_YEARS = 1
# Early rows are left out while the missing values times the series exceed this.
_MOST_WORK = 700_000


@dataclass(frozen=True, eq=False)
class _Equation:
    """The `bridge` of the series in `column`, on the series in the columns `inputs`."""

    column: int
    inputs: np.ndarray
    bridge: Bridge


def estimate_model(table: pd.DataFrame, options: MixedOptions) -> MixedModel:
    """Return the model of a table that `join_tables` made."""
    cautions: list[str] = []
    table = table.loc[: table.last_valid_index()]
    forms = choose_forms(table, options, cautions)
    kept = _affordable_rows(table, forms)
    if len(kept) < len(table):
        cautions = [
            f"The rows before {kept.index[0]} were left out: too many of their values "
            "are missing."
        ]
        table = kept
        forms = choose_forms(table, options, cautions)
    series = [standardize(own_levels(table, form), form) for form in forms]
    per_year = forms[0].per_year

    fast = np.flatnonzero([form.spacing == 1 for form in forms])
    values = np.full((len(table), len(forms)), np.nan)
    for column in fast:
        values[:, column] = series[column].values
    indicators = estimate_indicators(values[:, fast], per_year)
    known = ~np.isnan(values)
    values[:, fast] = _filled(values[:, fast], indicators)
    equations = _estimate_equations(
        table.index, forms, series, values, known, options.target, cautions
    )

    for caution in cautions:
        warn(caution, DataWarning)
    baseline = np.column_stack(
        [_row_baseline(table.index, form, one) for form, one in zip(forms, series)]
    )
    drifts = [one.drift * 12 / form.months for form, one in zip(forms, series)]
    return MixedModel(
        forms=tuple(forms),
        start=table.index[0],
        baseline=baseline,
        yearly_drift=np.array(drifts),
        scale=np.array([one.scale for one in series]),
        process=_joined_process(forms, fast, indicators, equations),
        notes=(*_describe(forms, series), *cautions),
    )


def _affordable_rows(table: pd.DataFrame, forms: list[SeriesForm]) -> pd.DataFrame:
    """Drop the first rows of a wide table, if most of its series begin much later."""
    missing = table[[form.name for form in forms]].isna().sum(axis=1).to_numpy()
    work = np.cumsum(missing[::-1]) * len(forms)
    rows = max(np.sum(work <= _MOST_WORK), 10 * forms[0].per_year)
    return table.iloc[-rows:]


def _indicator_process(indicators: IndicatorVAR, rows: int) -> WhitenedVAR:
    """Return the VAR of the indicators' modelled values, with intercepts for `rows`."""
    size = len(indicators.shock_cov)
    whitening = np.linalg.inv(np.linalg.cholesky(indicators.shock_cov))
    coefs = whitening @ np.concatenate([np.eye(size)[None], -indicators.coefs])
    volatility = indicators.volatility.copy()
    volatility[0] = _FIRST_VOLATILITY
    # The VAR holds for the values less their outliers.
    outliers = np.zeros((rows, size))
    outliers[: len(volatility)] = indicators.outliers
    plain = WhitenedVAR(coefs, np.zeros((rows, size)), volatility)
    return WhitenedVAR(coefs, plain.residuals(outliers), volatility)


def _filled(values: Array, indicators: IndicatorVAR) -> Array:
    """Put what the VAR expects in the place of each missing value."""
    process = _indicator_process(indicators, len(values))
    return condition(process, values, np.ones(values.shape[1], dtype=np.intp)).mean


def _estimate_equations(
    index: pd.PeriodIndex,
    forms: list[SeriesForm],
    series: list[Standardized],
    values: Array,
    known: np.ndarray,
    target: str | None,
    cautions: list[str],
) -> list[_Equation]:
    """Estimate each slower series' equation, on the indicators and on those before it.

    The order is by frequency, with the target last among its own. `values` and `known`
    come with the indicators' columns, and gain each slower series in turn.
    """
    slow = [column for column, form in enumerate(forms) if form.spacing > 1]
    slow.sort(key=lambda x: (forms[x].spacing, str(forms[x].name) == target))
    differenced = np.array([form.differenced for form in forms])
    equations = []
    for column in slow:
        form = forms[column]
        own = series[column].values
        ends = form.ends(index)
        published = ends[~np.isnan(own)]
        shared = known[published].sum(axis=0)
        recent = max(0, published[-1] - _STALE_YEARS * form.per_year)
        usable = (shared >= FEWEST_CHANGES - 1) & known[recent:].any(axis=0)
        unused = [x.name for x, ok in zip(forms, usable) if x.spacing == 1 and not ok]
        if unused and target in (None, str(form.name)):
            cautions.append(
                f"The equation of {str(form.name)!r} does without {quoted(unused)}: "
                "too few periods in common, or no recent values."
            )
        inputs = np.flatnonzero(usable)
        chosen = values[:, inputs]
        outliers = chosen - np.clip(chosen, -OUTLIER, OUTLIER)
        regressors = Regressors(chosen, outliers, known[:, inputs], differenced[inputs])
        bridge = estimate_bridge(own, ends, form, regressors)
        equations.append(_Equation(column, inputs, bridge))

        # Rows that give the periods' values back when they are aggregated.
        period = np.minimum(np.searchsorted(ends, np.arange(len(index))), len(ends) - 1)
        within = np.arange(len(index)) <= ends[-1]
        known[:, column] = within & ~np.isnan(own[period])
        values[:, column] = np.where(known[:, column], own[period], 0.0)
        if form.differenced:
            is_first = np.diff(period, prepend=-1) > 0
            values[~is_first, column] = 0.0
    return equations


def _joined_process(
    forms: list[SeriesForm],
    fast: np.ndarray,
    indicators: IndicatorVAR,
    equations: list[_Equation],
) -> WhitenedVAR:
    """Write all the equations as one VAR in the standardized levels."""
    longest = max(
        [len(indicators.coefs), *(len(x.bridge.coefs) - 1 for x in equations)]
    )
    rows = len(indicators.volatility) + longest + 1
    size = len(forms) + sum(one.bridge.passing > 0 for one in equations)
    coefs = np.zeros((longest + 2, size, size))
    intercepts = np.zeros((rows, size))
    among_indicators = _indicator_process(indicators, rows)
    coefs[: len(among_indicators.coefs), fast[:, None], fast] = among_indicators.coefs
    intercepts[:, fast] = among_indicators.intercepts

    noise = len(forms)
    for equation in equations:
        bridge = equation.bridge
        column = equation.column
        coefs[: len(bridge.coefs), column, equation.inputs] = -bridge.coefs
        coefs[0, column, column] = 1.0
        coefs[forms[column].spacing, column, column] = -bridge.own
        intercepts[:, column] = bridge.constant
        intercepts[: len(bridge.shifts), column] += bridge.shifts
        if bridge.passing > 0:
            coefs[0, noise, noise] = 1.0
            coefs[:2, column, noise] = [-bridge.passing, bridge.passing]
            noise += 1
        coefs[:, column] /= bridge.lasting
        intercepts[:, column] /= bridge.lasting

    differenced = np.flatnonzero([form.differenced for form in forms])
    coefs[:, :, differenced] = np.diff(coefs[:, :, differenced], axis=0, prepend=0)
    return WhitenedVAR(coefs, intercepts, among_indicators.volatility)


def _row_baseline(
    index: pd.PeriodIndex, form: SeriesForm, series: Standardized
) -> Array:
    """Spread a series' baseline over the table's rows, and one year of rows more."""
    first_end = form.ends(index)[0]
    period_ends = first_end + form.spacing * np.arange(len(series.baseline) + 1)
    a_year_earlier = series.baseline[-(12 // form.months)]
    by_period = np.append(
        series.baseline, a_year_earlier + series.drift * 12 / form.months
    )
    rows = np.arange(len(index) + form.per_year)
    period = np.searchsorted(period_ends, rows)
    from_centre = rows - period_ends[period] + (form.span - 1) / 2
    return by_period[period] + series.drift * from_centre / form.spacing


def _describe(forms: list[SeriesForm], series: list[Standardized]) -> list[str]:
    """Say in sentences how the model took the series."""
    transform = Transform.joined(Transform(x.log, int(x.differenced)) for x in forms)
    names = [form.name for form in forms]
    notes = [f"The model took the series in {transform.describe(names)}."]
    row = PERIOD_WORDS[12 // forms[0].per_year]
    kinds: dict[tuple[str, str], list[object]] = {}
    for form in forms:
        if form.spacing > 1:
            kind = (PERIOD_WORDS[form.months], form.aggregation)
            kinds.setdefault(kind, []).append(form.name)
    for (period, aggregation), own in kinds.items():
        notes.append(f"A {period} of {quoted(own)} is the {aggregation} of its {row}s.")
    seasonal = [name for name, one in zip(names, series) if one.seasonal]
    if seasonal:
        notes.append(f"The model allows for seasons in {quoted(seasonal)}.")
    count = sum(form.spacing == 1 for form in forms)
    if count > MOST_WITHOUT_FACTORS:
        notes.append(
            f"The {count} indicators move each other through {FACTORS} factors."
        )
    return notes
