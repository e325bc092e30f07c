"""Every step of identifying a VAR, on one engine."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import pandas as pd

from pyvarbridge.core.engine import Engine
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.base.hypothesis import HypothesisTest, Skipped
from pyvarbridge.models.unitroot.differencing import Differencing, choose_differences
from pyvarbridge.models.unitroot.kpss_phillips_perron import kpss, phillips_perron
from pyvarbridge.models.unitroot.result import UnitRootTest
from pyvarbridge.models.var import causality
from pyvarbridge.models.var.diagnostics import NAMES
from pyvarbridge.models.var.fit import VARFit, fit_sample
from pyvarbridge.models.var.order import OrderSelection, compare_orders
from pyvarbridge.models.var.responses import ImpulseResponses, VarianceDecomposition
from pyvarbridge.workflow.job import Job, attempt

# The default bootstrap, and the most rows times coefficients for which R's is quick.
_RUNS, _QUICK_BOOTSTRAP = 100, 100_000


@dataclass(frozen=True, eq=False)
class Identification:
    fit: VARFit
    differencing: Differencing | Skipped
    order_selection: OrderSelection | Skipped
    granger: dict[Hashable, HypothesisTest]
    instantaneous: dict[Hashable, HypothesisTest]
    granger_table: pd.DataFrame
    diagnostics: dict[str, HypothesisTest | Skipped]
    forecast: Forecast | Skipped
    stationarity: dict[str, dict[Hashable, UnitRootTest]] | Skipped
    irf: dict[str, ImpulseResponses] | Skipped
    fevd: VarianceDecomposition | Skipped


def identify(job: Job, engine: Engine) -> Identification:
    model, sample = job.model, job.sample
    fit = job.given_fit
    if fit is None or fit.engine != engine.NAME:
        fit = fit_sample(sample, model, engine)
    return _examine(job, fit, engine)


def _examine(job: Job, fit: VARFit, engine: Engine) -> Identification:
    model, sample, steps = job.model, job.sample, job.options["irf_steps"]

    def second_opinions() -> dict[str, dict[Hashable, UnitRootTest]]:
        series = fit.transformed.reset_index(drop=True)
        return {
            title: {name: test(series[name], engine=engine.NAME) for name in fit.names}
            for title, test in (("Phillips-Perron", phillips_perron), ("KPSS", kpss))
        }

    def responses() -> dict[str, ImpulseResponses]:
        runs, quick = (
            job.options["runs"],
            fit.nobs * fit.params.size <= _QUICK_BOOTSTRAP,
        )
        settings = {name: job.options[name] for name in ("level", "seed")}
        found = fit.irf(steps, runs=_RUNS * quick if runs is None else runs, **settings)
        plain = fit.irf(steps, orthogonal=False)
        return {"orthogonal": found, "cumulative": found._cumulated(), "plain": plain}

    def unit_roots() -> Differencing:
        return fit.differencing or choose_differences(sample, fit.log, fit.diff, engine)

    def orders() -> OrderSelection:
        known = fit.order_selection
        return known or compare_orders(fit._problem, model.max_lags, engine)

    each = [causality.partition(fit.names, name) for name in fit.names]
    shared = fit._spec, fit.names, each, engine
    tests: dict[str, Callable[[], HypothesisTest]] = {
        "normality": fit.normality,
        "portmanteau": fit.serial,
        "breusch_godfrey": lambda: fit.serial(method="breusch_godfrey"),
        "edgerton_shukur": lambda: fit.serial(method="edgerton_shukur"),
        "arch": fit.arch,
    }
    return Identification(
        fit=fit,
        differencing=attempt("Unit-root tests", unit_roots),
        # A max_lags that the user gave must work, or be refused.
        order_selection=orders() if model.max_lags else attempt("Lag criteria", orders),
        granger=dict(zip(fit.names, causality.granger(*shared))),
        instantaneous=dict(zip(fit.names, causality.instantaneous(*shared))),
        granger_table=fit.granger_table(),
        diagnostics={key: attempt(NAMES[key], test) for key, test in tests.items()},
        stationarity=attempt("KPSS and Phillips-Perron", second_opinions),
        irf=attempt("Impulse responses", responses),
        fevd=attempt("Variance decomposition", lambda: fit.fevd(steps)),
        forecast=attempt(
            "Forecast",
            lambda: fit.forecast(job.options["steps"], level=job.options["level"]),
        ),
    )
