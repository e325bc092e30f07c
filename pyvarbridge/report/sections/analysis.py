"""The report of an analysis: its sections, in order."""


from pyvarbridge.report.document import Section
from pyvarbridge.report.sections import common, dynamics, forecasts, model, updating
from pyvarbridge.workflow.analysis.analyze import Analysis


def analysis_sections(analysis: Analysis) -> list[Section]:
    def shows(section: Section, *parts: str) -> Section:
        return common.marked(section, analysis.crosscheck, *parts)

    return [
        common.summary(analysis),
        shows(forecasts.forecasts(analysis), "forecast", "nowcast", "adaptive"),
        shows(
            forecasts.backtest(analysis),
            "backtest",
            "backtest_fit",
            "backtests_noise",
            "adaptives_backtest",
        ),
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
        shows(updating.updated(analysis), "updated", "noise"),
        shows(updating.coefficient_paths(analysis), "learning", "noise"),
        common.crosscheck(analysis.crosscheck),
        common.record(analysis),
    ]
