"""The report of an analysis: its order, the updated VAR and the forecasts."""

import numpy as np
import pandas as pd

from pyvarbridge.core.text import listed
from pyvarbridge.core.time.index import labels_of
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.models.var.noise import is_mle
from pyvarbridge.report.document import Block, Cell, Figures, Paragraph, Section, Table
from pyvarbridge.report.numbers import amounts, significant
from pyvarbridge.report.sections import common, dynamics, model, updating
from pyvarbridge.workflow.analysis.analyze import Analysis


def analysis_sections(analysis: Analysis) -> list[Section]:
    def shows(section: Section, *parts: str) -> Section:
        return common.marked(section, analysis.crosscheck, *parts)

    return [
        common.summary(analysis),
        shows(model.series(analysis), "fit"),
        *(shows(one, "transform_choice") for one in model.transforms(analysis)),
        shows(model.unit_roots(analysis), "differencing", "stationarity"),
        *(shows(one, "cointegration") for one in dynamics.cointegration(analysis)),
        shows(model.lag_order(analysis), "order_selection"),
        shows(model.coefficients(analysis), "vecm" if analysis.vecm else "fit"),
        shows(
            model.stability(analysis), "vecm" if analysis.vecm else "fit", "stability"
        ),
        shows(model.causality(analysis), "granger", "granger_table", "instantaneous"),
        shows(dynamics.responses(analysis), "irf", "fevd"),
        shows(model.residuals(analysis), "diagnostics", "correlograms"),
        shows(_updated(analysis), "updated", "noise"),
        shows(updating.coefficient_paths(analysis), "learning", "noise"),
        shows(_forecast(analysis), "forecast", "nowcast"),
        shows(updating.backtest(analysis), "backtest", "backtests_noise"),
        common.crosscheck(analysis.crosscheck),
        common.record(analysis),
    ]


def _updated(analysis: Analysis) -> Section:
    fit, updated = analysis.model, analysis.updated
    noise = fit._covariances(analysis.options["noise"])[1]
    variances = [f"{value:.4g}" for value in np.diag(noise)]
    size = variances[0] if len(set(variances)) == 1 else listed(variances)
    how = ", by maximum likelihood" * is_mle(analysis.options["noise"])
    text = (
        "The updated VAR predicts each row from the rows before it, and then corrects "
        f"that prediction by the observation. It ran in Python ({updated.recursion} "
        f"recursion) on the {fit._problem.scale}, "
    ) + (
        "with no measurement noise, so the observations are taken as exact."
        if not (noise.any() or how)
        else f"with measurement noise of variance {size}{how}."
    )
    # What is left of an exact observation is rounding, and would print as 1e-17.
    rmse = updated.rmse.mask(lambda t: t.lt(1e-12 * t["predicted"], axis=0), 0.0)
    table = Table(
        "Root mean square errors against the observations. Neither measures forecast "
        "skill: the coefficients were fitted to these rows, and an update has seen "
        "the value that it is compared with.",
        ["Series", "Predicted", "Updated"],
        [[str(name), *map(significant, row)] for name, row in rmse.iterrows()],
    )
    figures = Figures("updated", updated._cards())
    return Section("Updated VAR", [Paragraph(text), figures, table])


def _forecast(analysis: Analysis) -> Section:
    found = analysis.forecast
    if isinstance(found, Skipped):
        return Section("Forecasts", [common.left_out(found)])
    median = " Logs were undone, so the point is a median." * (found.point == "median")
    text = f"Forecasts are in the data's own units.{median} {' '.join(found.notes)}"
    columns = []
    for name in found.mean.columns:
        written = amounts(found.mean[name].to_numpy())
        columns.append(
            [
                Cell(written(point), f"{written(lower)}\nto {written(upper)}")
                for point, lower, upper in zip(
                    found.mean[name], found.lower[name], found.upper[name]
                )
            ]
        )
    table = Table(
        f"The {found.point}, and below it the {100 * found.level:g}% interval."
        + " The first 60 steps are shown." * (len(found.mean) > 60),
        [str(found.mean.index.name or "Time"), *map(str, found.mean.columns)],
        list(zip(map(Cell, labels_of(found.mean.index[:60])), *columns)),
    )
    figures = Figures("forecast", found._cards())
    return Section(
        "Forecasts", [Paragraph(text), figures, *table.split(), *_nowcast(analysis)]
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
