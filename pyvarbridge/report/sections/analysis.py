"""The report of an analysis: its sections, in order."""

from pyvarbridge.report.document import Section
from pyvarbridge.report.sections import (
    common,
    dynamics,
    forecasts,
    model,
    series,
    updating,
)
from pyvarbridge.workflow.analysis.result import Analysis


def analysis_sections(analysis: Analysis) -> list[Section]:
    """Return the sections, each marked by the check of the parts that it shows."""
    estimates = "vecm" if analysis.vecm else "fit"
    sections_and_parts = [
        (forecasts.forecasts(analysis), ["forecast", "nowcast", "adaptive"]),
        (
            forecasts.backtest(analysis),
            ["backtest", "backtest_fit", "backtests_noise", "adaptives_backtest"],
        ),
        (series.series(analysis), ["fit"]),
        (series.transforms(analysis), ["transform_choice"]),
        (series.seasons(analysis), ["seasonality"]),
        (series.unit_roots(analysis), ["differencing", "stationarity"]),
        (dynamics.cointegration(analysis), ["cointegration"]),
        (model.lag_order(analysis), ["order_selection"]),
        (model.coefficients(analysis), [estimates]),
        (model.stability(analysis), [estimates, "stability"]),
        (model.causality(analysis), ["granger", "granger_table", "instantaneous"]),
        (dynamics.responses(analysis), ["irf", "fevd"]),
        (model.residuals(analysis), ["diagnostics", "correlograms"]),
        (updating.updated(analysis), ["updated", "noise"]),
        (updating.coefficient_paths(analysis), ["learning", "noise"]),
    ]
    marked = [
        common.marked(section, analysis.crosscheck, *parts)
        for section, parts in sections_and_parts
        if section is not None
    ]
    return [
        common.summary(analysis),
        *marked,
        common.crosscheck(analysis.crosscheck),
        common.record(analysis),
    ]
