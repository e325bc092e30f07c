"""The report's sections on the updated VAR, and on learning the coefficients."""

import numpy as np
import pandas as pd

from pyvarbridge.core.text import listed
from pyvarbridge.core.time.index import label_at, labels_of
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.models.var.noise import is_mle
from pyvarbridge.report.document import Block, Figures, Paragraph, Section, Table
from pyvarbridge.report.numbers import significant
from pyvarbridge.report.sections.common import left_out
from pyvarbridge.workflow.analysis.result import Analysis
from pyvarbridge.workflow.backtest.result import Backtest


def coefficient_paths(analysis: Analysis) -> Section:
    title = "Coefficients over time"
    found = analysis.learning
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


def updated(analysis: Analysis) -> Section:
    fit = analysis.model
    found = analysis.updated
    noise = fit._covariances(analysis.options["noise"])[1]
    estimated = is_mle(analysis.options["noise"])
    exact = not noise.any() and not estimated
    text = (
        "The updated VAR predicts each row from the rows before it, and then corrects "
        f"that prediction by the observation. It ran in Python ({found.recursion} "
        f"recursion) on the {fit._problem.scale}, "
    )
    if exact:
        text += "with no measurement noise, so each correction ends on the observation."
    else:
        variances = [f"{value:.4g}" for value in np.diag(noise)]
        size = variances[0] if len(set(variances)) == 1 else listed(variances)
        how = ", by maximum likelihood" if estimated else ""
        text += f"with measurement noise of variance {size}{how}."
    columns = ["Predicted"] if exact else ["Predicted", "Updated"]
    rmse = found.rmse.iloc[:, : len(columns)]
    table = Table(
        "Root mean square errors against the observations. They do not measure "
        "forecast skill: the coefficients were fitted to these rows.",
        ["Series", *columns],
        [[str(name), *map(significant, row)] for name, row in rmse.iterrows()],
    )
    figures = Figures("updated", found._cards(exact))
    blocks: list[Block] = [Paragraph(text), figures, table, _surprises(analysis)]
    return Section("Updated VAR", blocks + _what_it_changed(analysis.backtest))


def _surprises(analysis: Analysis) -> Table:
    cells = analysis.updated.outliers(threshold=1e-9)
    largest = cells.loc[cells["z"].abs().nlargest(6).index]
    return Table(
        "The largest surprises, on the modelled scale. z is the error in standard "
        "deviations.",
        ["Time", "Series", "Observed", "Predicted", "z"],
        [
            [
                time,
                str(row.series),
                significant(row.value),
                significant(row.expected),
                f"{row.z:+.1f}",
            ]
            for time, row in zip(
                labels_of(pd.Index(largest["time"])), largest.itertuples()
            )
        ],
        words=[1],
    )


def _what_it_changed(found: Backtest | Skipped) -> list[Block]:
    if isinstance(found, Skipped):
        return []
    ratios = found.relative(against="state")[1]
    learners = [
        f"{ratios[method]:.2f} times that RMSE under {method!r}"
        for method in ("joint", "refit")
        if method in ratios
    ]
    text = (
        "What updating changes, in the backtest: a model that is never updated has "
        f"{ratios['never_updated']:.3g} times the one-step RMSE of one whose state is. "
        f"A model whose coefficients are learned too has {listed(learners)}."
    )
    return [Paragraph(text)]
