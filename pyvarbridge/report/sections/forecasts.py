"""The report's forecasts, and how they did out of sample."""

import numpy as np
import pandas as pd

from pyvarbridge.core.options import SIGNIFICANCE
from pyvarbridge.core.time.index import labels_of
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.report.document import (
    Block,
    Cell,
    Figures,
    Paragraph,
    Row,
    Section,
    Table,
)
from pyvarbridge.report.numbers import amounts, pvalue, significant
from pyvarbridge.report.sections.cells import bold_if
from pyvarbridge.report.sections.common import left_out
from pyvarbridge.workflow.analysis.result import Analysis
from pyvarbridge.workflow.analysis.summary import how_the_backtest_differs
from pyvarbridge.workflow.backtest.result import Backtest

_MOST_ROWS = 60
_LEGEND = (
    "With new rows, 'state' keeps the VAR's coefficients, 'joint' learns them and "
    "'refit' estimates them again. 'adaptive' is the adaptive method, and not that "
    "VAR. 'never updated' sees no row after the first origin. The benchmarks come "
    "last, and take each series by itself."
)


def forecasts(analysis: Analysis) -> Section:
    both = {"adaptive forecast": analysis.adaptive, "VAR's forecast": analysis.forecast}
    made = {name: one for name, one in both.items() if isinstance(one, Forecast)}
    blocks: list[Block] = [
        left_out(one) for one in both.values() if isinstance(one, Skipped)
    ]
    if not made:  # Both have the same cause, so one reason is enough.
        return Section("Forecasts", blocks[-1:])
    fanned, *others = made.values()
    text = "Forecasts are in the data's own units."
    if fanned.point == "median":
        text += " Where logs were undone, the point is a median."
    if others:
        text += (
            " The fans are the adaptive method's, which shrinks its coefficients, lets "
            "them and the variances move, and discounts outliers. The dashed line is "
            "the VAR's forecast."
        )
    dashed = others[0].mean if others else None
    blocks += [Paragraph(text), Figures("forecast", fanned._cards(dashed))]
    for title, forecast in made.items():
        blocks += forecast_blocks(title, forecast)
    return Section("Forecasts", blocks + _nowcast(analysis))


def forecast_blocks(title: str, found: Forecast) -> list[Block]:
    """Return a forecast's table, followed by any cautions on its intervals."""
    columns = []
    for name in found.mean.columns:
        written = amounts(found.mean[name].to_numpy())
        bounds = zip(found.mean[name], found.lower[name], found.upper[name])
        columns.append(
            [
                Cell(written(point), f"{written(lower)}\nto {written(upper)}")
                for point, lower, upper in bounds
            ]
        )
    sentences = [
        f"The {title}: its {found.point}, and below it the {100 * found.level:g}% "
        "interval.",
        *found.notes,
    ]
    if len(found.mean) > _MOST_ROWS:
        sentences.append(f"The first {_MOST_ROWS} steps are shown.")
    header = [str(found.mean.index.name or "Time"), *map(str, found.mean.columns)]
    times = labels_of(found.mean.index[:_MOST_ROWS])
    table = Table(" ".join(sentences), header, list(zip(times, *columns)))
    return [*table.split(), *(Paragraph(text, "warn") for text in found.cautions)]


def _nowcast(analysis: Analysis) -> list[Block]:
    found = analysis.nowcast
    if isinstance(found, Skipped):
        return [left_out(found)]
    if found.empty:
        return []
    times = labels_of(pd.Index(found["time"]))
    rows = []
    for time, cell in zip(times, found[:_MOST_ROWS].itertuples()):
        written = amounts(np.array(cell.estimate))
        values = [cell.estimate, cell.lower, cell.upper]
        rows.append([str(cell.series), time, *map(written, values)])
    caption = (
        "The forecasts above start from the last complete row. These estimates of the "
        "missing values also use the series that have reported since."
    )
    return [Table(caption, ["Series", "Time", "Estimate", "Lower", "Upper"], rows)]


def backtest(analysis: Analysis) -> Section:
    found = analysis.backtest
    if isinstance(found, Skipped):
        return Section("Backtest", [left_out(found)])
    verdicts = {standing.verdict for standing in found._standings()}
    did_well = "beats" in verdicts and "loses" not in verdicts
    blocks: list[Block] = [Paragraph(found.summary, "good" if did_well else "warn")]
    difference = how_the_backtest_differs(analysis)
    if difference is not None:
        remedy = "To backtest the reported VAR, give its choices as options."
        blocks.append(Paragraph(f"{difference} {remedy}", "warn"))
    blocks += [
        Paragraph(" ".join([*found.notes, _LEGEND])),
        _overall_scores(found),
        Paragraph("Each series' RMSE over that of its own autoregression, by horizon:"),
        Figures("backtest", found._cards()),
    ]
    for horizon in sorted({1, len(found._horizons)}):
        blocks += _scores_by_series(found, horizon).split()
    return Section("Backtest", blocks)


def _overall_scores(found: Backtest) -> Table:
    rmse = found.relative()
    interval_score = found.relative("interval_score")[1]
    crps = found.relative("crps")[1]
    coverage = found.coverage
    last = len(found._horizons)
    horizons = sorted({1, 2, 4, last // 2, last} & set(rmse))
    rows = []
    for method in rmse.index:
        ratios = [*rmse.loc[method, horizons], interval_score[method], crps[method]]
        cells = [f"{ratio:.2f}" for ratio in ratios]
        rows.append([_in_words(method), *cells, f"{coverage[method]:.0%}"])
    header = [
        "Method",
        *(f"RMSE, {horizon} ahead" for horizon in horizons),
        "Interval score, 1 ahead",
        "CRPS, 1 ahead",
        "Coverage",
    ]
    caption = (
        "Scores over those of the best benchmark, averaged over the series. Below 1 "
        "means smaller errors, which may be chance. The last column is how often the "
        f"{100 * found.level:g}% intervals held the outcome."
    )
    return Table(caption, header, rows)


def _scores_by_series(found: Backtest, horizon: int) -> Table:
    table = found.table[found.table["horizon"] == horizon]
    names = found.fit.names
    scores = list(table.itertuples())
    rows: list[Row] = []
    for column, name in enumerate(names):
        cells = []
        for score in scores[column :: len(names)]:
            detail = f"MAE {significant(score.mae)}\n{score.coverage:.0%}"
            if not np.isnan(score.dm_pvalue):
                detail += f", p {pvalue(score.dm_pvalue)}"
            differs = score.dm_pvalue < SIGNIFICANCE
            cells.append(bold_if(differs, significant(score.rmse), detail))
        rows.append([str(name), *cells])
    caption = (
        f"{horizon} ahead, from {scores[0].n} origins: the RMSE in the data's own "
        "units, and below it the MAE, the coverage and the Diebold-Mariano p-value "
        "against the random walk, where there are enough origins. Bold is a "
        "difference at 5%, for better or worse."
    )
    return Table(caption, ["Series", *map(_in_words, table["method"].unique())], rows)


def _in_words(method: str) -> str:
    return method.replace("_", " ")
