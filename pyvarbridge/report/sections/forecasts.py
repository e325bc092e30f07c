"""The report's forecasts, and how they did out of sample."""

import numpy as np
import pandas as pd

from pyvarbridge.core.options import SIGNIFICANCE
from pyvarbridge.core.time.index import labels_of
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.report.document import Block, Cell, Figures, Paragraph, Section, Table
from pyvarbridge.report.numbers import amounts, pvalue, significant
from pyvarbridge.report.sections import common
from pyvarbridge.workflow.analysis.analyze import Analysis
from pyvarbridge.workflow.backtest.result import Backtest


def forecasts(analysis: Analysis) -> Section:
    both = {"adaptive forecast": analysis.adaptive, "VAR's forecast": analysis.forecast}
    made = {name: one for name, one in both.items() if isinstance(one, Forecast)}
    blocks: list[Block] = [
        common.left_out(x) for x in both.values() if isinstance(x, Skipped)
    ]
    if not made:
        return Section("Forecasts", blocks[-1:])
    first, *other = made.values()
    text = "Forecasts are in the data's own units."
    text += " Logs were undone, so the point is a median." * (first.point == "median")
    if other:
        text += (
            " The fans are the adaptive method's, which shrinks its coefficients, lets "
            "them "
            "and the variances move, and discounts outliers. The dashed line is the "
            "VAR's forecast."
        )
    figures = Figures("forecast", first._cards(other[0].mean if other else None))
    tables = [
        part for name, one in made.items() for part in forecast_table(name, one).split()
    ]
    return Section(
        "Forecasts", [*blocks, Paragraph(text), figures, *tables, *_nowcast(analysis)]
    )


def forecast_table(title: str, found: Forecast) -> Table:
    columns = []
    for name in found.mean.columns:
        written = amounts(found.mean[name].to_numpy())
        bounds = zip(found.mean[name], found.lower[name], found.upper[name])
        columns.append(
            [
                Cell(written(x), f"{written(low)}\nto {written(high)}")
                for x, low, high in bounds
            ]
        )
    return Table(
        f"The {title}: its {found.point}, and below it the {100 * found.level:g}% "
        "interval. "
        + " ".join(found.notes)
        + " The first 60 steps are shown." * (len(found.mean) > 60),
        [str(found.mean.index.name or "Time"), *map(str, found.mean.columns)],
        list(zip(map(Cell, labels_of(found.mean.index[:60])), *columns)),
    )


def _nowcast(analysis: Analysis) -> list[Block]:
    found = analysis.nowcast
    if isinstance(found, Skipped):
        return [common.left_out(found)]
    caption = (
        "The forecasts above start from the last complete row. These estimates of the "
        "missing values also use the series that have reported since."
    )
    rows = [
        [str(row.series), time, *map(amounts(np.array(row.estimate)), row[3:])]
        for row, time in zip(
            found[:60].itertuples(), labels_of(pd.Index(found["time"]))
        )
    ]
    return (
        [Table(caption, ["Series", "Time", "Estimate", "Lower", "Upper"], rows)]
        if rows
        else []
    )


def backtest(analysis: Analysis) -> Section:
    found = analysis.backtest
    if isinstance(found, Skipped):
        return Section("Backtest", [common.left_out(found)])
    legend = (
        "With new rows, 'state' keeps the VAR's coefficients, 'joint' learns them and "
        "'refit' estimates them again. 'never updated' sees no row after the first "
        "origin. The benchmarks come last, and take each series by itself."
    )
    relative, coverage = found.relative(), found.coverage
    last = relative.shape[1]
    horizons = sorted({1, 2, 4, last // 2, last} & set(relative))
    more = [found.relative(name)[1] for name in ("interval_score", "crps")]
    overall = Table(
        "Scores over those of the best benchmark, averaged over the series: below 1 "
        "beats "
        f"it. The last column is how often the {100 * found.level:g}% intervals held "
        "the outcome.",
        [
            "Method",
            *(f"RMSE, {step} ahead" for step in horizons),
            "Interval score, 1 ahead",
            "CRPS, 1 ahead",
            "Coverage",
        ],
        [
            [
                _words(method),
                *(f"{x:.2f}" for x in (*row[horizons], *(one[method] for one in more))),
                f"{coverage[method]:.0%}",
            ]
            for method, row in relative.iterrows()
        ],
    )
    tone = (
        "good" if "beats" in found.summary and "loses" not in found.summary else "warn"
    )
    details = [_by_series(found, step) for step in sorted({1, last})]
    caption = "Each series' RMSE over that of its own autoregression, by horizon:"
    figures: list[Block] = [Paragraph(caption), Figures("backtest", found._cards())]
    texts = Paragraph(found.summary, tone), Paragraph(" ".join([*found.notes, legend]))
    return Section("Backtest", [*texts, overall, *figures, *details])


def _by_series(found: Backtest, horizon: int) -> Table:
    table = found.table[found.table["horizon"] == horizon]
    names, rows = found.fit.names, list(table.itertuples())
    return Table(
        f"{horizon} ahead, from {rows[0].n} origins: the RMSE in the data's own "
        "units, and below it the MAE, the coverage and the Diebold-Mariano p-value "
        "against the random walk, where there are enough origins. Bold is a "
        "difference at 5%, for better or worse.",
        ["Series", *map(_words, table["method"].unique())],
        [
            [Cell(str(name))]
            + [
                Cell(
                    significant(row.rmse),
                    f"MAE {significant(row.mae)}\n{row.coverage:.0%}"
                    + (f", p {pvalue(row.dm_pvalue)}" if row.dm_pvalue >= 0 else ""),
                    "marked" * (row.dm_pvalue < SIGNIFICANCE),
                )
                for row in rows[column :: len(names)]
            ]
            for column, name in enumerate(names)
        ],
    )


def _words(method: str) -> str:
    return method.replace("_", " ")
