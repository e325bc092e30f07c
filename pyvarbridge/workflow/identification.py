"""Every step of identifying a VAR, on one engine."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pyvarbridge.core.engine import Engine
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.options import (
    ENGINES,
    RECURSIONS,
    check_choice,
    check_count,
    check_level,
    check_number,
)
from pyvarbridge.core.text import listed
from pyvarbridge.models import causality
from pyvarbridge.models.arguments import covariance
from pyvarbridge.models.diagnostics import NAMES
from pyvarbridge.models.fit import VARFit, fit_sample
from pyvarbridge.models.forecast import Forecast
from pyvarbridge.models.hypothesis import HypothesisTest, Skipped
from pyvarbridge.models.noise import is_mle
from pyvarbridge.models.order import OrderSelection, compare_orders
from pyvarbridge.models.problem import ModelOptions, model_options
from pyvarbridge.models.responses import ImpulseResponses, VarianceDecomposition
from pyvarbridge.models.sample import Sample, prepare_sample
from pyvarbridge.models.stationarity import kpss, phillips_perron
from pyvarbridge.models.unitroot import Differencing, UnitRootTest, choose_differences

T = TypeVar("T")

_MODEL_DEFAULTS: dict[str, Any] = {
    "lags": "auto",
    "deterministic": "const",
    "season": None,
    "log": False,
    "diff": "auto",
    "max_lags": None,
    "criterion": "SC",
}
DEFAULTS: dict[str, Any] = _MODEL_DEFAULTS | {
    "noise": 0.0,
    "drift": 0.0,
    "recursion": "exact",
    "steps": 5,
    "level": 0.95,
    "irf_steps": 10,
    "runs": None,
    "seed": 0,
    "engine": "auto",
}
_FIXED_BY_A_FIT = ("lags", "deterministic", "season", "log", "diff")
# The default bootstrap, and the most rows times coefficients for which R's is quick.
_RUNS, _QUICK_BOOTSTRAP = 100, 100_000


@dataclass(frozen=True, eq=False)
class Job:
    """Checked data and options. `options` are as given, with the defaults filled in."""

    sample: Sample
    model: ModelOptions
    options: dict[str, Any]
    given_fit: VARFit | None = None


def plan_job(data: Any, exog: Any, given: dict[str, Any]) -> Job:
    """Check everything that can be checked before an engine starts."""
    fit = data if isinstance(data, VARFit) else None
    if fit is not None:
        refuse_model_options(DEFAULTS | given | {"exog": exog})
        given = given | {
            name: getattr(fit, name) for name in (*_FIXED_BY_A_FIT, "engine")
        }
    options, model = check_job_options(given)
    sample = fit._problem.sample if fit else prepare_sample(data, exog, log=model.log)
    if not is_mle(options["noise"]):
        covariance("noise", options["noise"], sample.names)
    return Job(sample, model, options, fit)


def check_job_options(given: dict[str, Any]) -> tuple[dict[str, Any], ModelOptions]:
    for name in given.keys() - DEFAULTS.keys():
        raise TypeError(f"{name!r} is not an option. Choose from {list(DEFAULTS)}.")
    options = DEFAULTS | given
    check_choice("recursion", options["recursion"], RECURSIONS)
    check_choice("engine", options["engine"], ENGINES)
    options["level"] = check_level(options["level"])
    check_number("drift", options["drift"], zero=True)
    # Sizes past a limit cost a whole job only their own section, so they pass here.
    for name, least in (("steps", 1), ("irf_steps", 1), ("runs", 0), ("seed", 0)):
        if options[name] is not None or name.endswith("steps"):
            options[name] = check_count(name, options[name], least)
    return options, model_options(**{name: options[name] for name in _MODEL_DEFAULTS})


def refuse_model_options(options: dict[str, Any]) -> None:
    changed = [
        n for n in (*_FIXED_BY_A_FIT, "exog") if np.any(options[n] != DEFAULTS.get(n))
    ]
    if changed:
        raise DataError(
            f"A fitted model brings its own {listed(changed)}. Leave that out."
        )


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


def attempt(name: str, compute: Callable[[], T]) -> T | Skipped:
    """Run a part that the rest does not depend on, or say why it cannot be run."""
    try:
        return compute()
    except DataError as error:
        return Skipped(name, str(error))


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
