"""The report's sections on learning the coefficients, and on the backtest."""

from pyvarbridge.core.options import SIGNIFICANCE
from pyvarbridge.core.time.index import label_at
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.report.document import Cell, Figures, Paragraph, Section, Table
from pyvarbridge.report.numbers import pvalue, significant
from pyvarbridge.report.sections.common import left_out
from pyvarbridge.workflow.analysis.analyze import Analysis
from pyvarbridge.workflow.backtest.rolling import Backtest


def coefficient_paths(analysis: Analysis) -> Section:
    found, title = analysis.learning, "Coefficients over time"
    if isinstance(found, Skipped):
        return Section(title, [left_out(found)])
    text = (
        f"The model was fitted to the rows before {label_at(found.index, 0)}, and the "
        "joint filter then learned from one row at a time. Each figure shows, with "
        "95% bands, the lag terms that end furthest from zero in that equation. A "
        "path that leaves its earlier band suggests that the relation has changed."
    )
    figures = Figures("learning", found._cards(None, boxes=False))
    return Section(title, [Paragraph(text), figures])


def backtest(analysis: Analysis) -> Section:
    found = analysis.backtest
    if isinstance(found, Skipped):
        return Section("Backtest", [left_out(found)])
    legend = (
        "With new rows, 'state' keeps the coefficients, 'joint' learns them and "
        "'refit' estimates them again. 'never updated' sees no row after the first "
        "origin."
    )
    relative = found.relative_rmse
    horizons = sorted(
        {1, 2, 3, 4, relative.shape[1] // 2, relative.shape[1]} & set(relative)
    )
    coverage = found.coverage
    overall = Table(
        "RMSE relative to a random walk, averaged over the series: below 1 beats it. "
        f"The last column is how often the {100 * found.level:g}% intervals held the "
        "outcome.",
        ["Method", *(f"{step} ahead" for step in horizons), "Coverage"],
        [
            [
                _words(method),
                *(f"{row[h]:.2f}" for h in horizons),
                f"{coverage[method]:.0%}",
            ]
            for method, row in relative.iterrows()
        ],
    )
    details = [_by_series(found, step) for step in sorted({1, horizons[-1]})]
    figures = Figures("backtest", found._cards())
    texts = Paragraph(" ".join(found.notes)), Paragraph(legend)
    return Section("Backtest", [*texts, overall, figures, *details])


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
