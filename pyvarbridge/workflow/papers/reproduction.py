"""The three papers' examples, computed afresh."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import pandas as pd

from pyvarbridge.core.errors import DivergenceError, StabilityWarning
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import RECURSIONS, check_count
from pyvarbridge.io.examples import kenya_agriculture
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.star.model import STAR
from pyvarbridge.models.updating.joint import joint_estimate
from pyvarbridge.models.updating.joint_result import JointEstimate
from pyvarbridge.models.var.filtering import filter_var
from pyvarbridge.models.var.order import select_order
from pyvarbridge.models.var.process import VARProcess
from pyvarbridge.workflow.analysis.analyze import analyze
from pyvarbridge.workflow.analysis.result import Analysis
from pyvarbridge.workflow.columns.filtering import filter_columns
from pyvarbridge.workflow.columns.result import FilteredColumns
from pyvarbridge.workflow.papers import printed

STAR_EXAMPLE = STAR(
    psi1=1.5, psi2=0.2, gamma=0.5, threshold=0, state_var=0.09, obs_var=0.25
)
JOINT_SEEDS = 40
_JOINT_STEPS = 5000
_STAR_STEPS = 4000


class Simulation(NamedTuple):
    """A simulated true state, and the exact filter's estimate of it."""

    truth: Array
    filtered: FilterResult


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction(Result):
    """What `reproduce` returns.

    Attributes
    ----------
    updated_var
        For each of Musyoki's models, the RMSE of each recursion against the simulated
        true state. It is NaN where a recursion overflows.
    joint
        The error and coverage of jointly estimated coefficients, over many simulations.
    kenya
        Each value that the thesis prints for Kenya, beside ours.
    kenya_analysis
        The analysis that our values come from.
    local_level
        Awe and Adepoju's model, on the Kenya series.
    star
        The RMSE of each filter for the smooth transition, against the true state.
    seed
        The seed of every simulation.
    """

    updated_var: pd.DataFrame
    joint: pd.DataFrame
    kenya: pd.DataFrame
    kenya_analysis: Analysis
    local_level: FilteredColumns
    star: pd.Series
    seed: int
    _simulations: dict[str, Simulation]
    _estimates: dict[str, JointEstimate]

    def _headline(self) -> str:
        return (
            f"The Kenya example: {self.kenya['agrees'].sum()} of {len(self.kenya)} "
            "printed values are reproduced.\nRMSE of the updated VAR, blank where it "
            "overflows:"
        )

    def _table(self) -> pd.DataFrame:
        return self.updated_var


def reproduce(*, seed: int = 1) -> Reproduction:
    """Compute the examples of the three papers that the methods come from.

    Parameters
    ----------
    seed
        It drives every simulation.

    Returns
    -------
    Reproduction
        The results beside the printed ones. `write_report` turns them into a page.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> errors = pvb.reproduce().updated_var.loc["3.44"]
    >>> bool(errors["exact"] < errors["raw"])
    True
    """
    seed = check_count("seed", seed, 0)
    filter_scores = {}
    simulations = {}
    for name, model in printed.UPDATED_VARS.items():
        filter_scores[name], simulations[name] = _score_recursions(model, seed)
    joint_scores = {}
    estimates = {}
    for name, joint_model in printed.JOINT_MODELS.items():
        joint_scores[name], estimates[name] = _score_joint_estimates(joint_model, seed)

    data = kenya_agriculture()
    analysis = analyze(data, log=True, deterministic="trend", noise=0.001)
    kenya = pd.DataFrame(
        _kenya_values(data, analysis), columns=["quantity", "printed", "ours"]
    )
    local_level = filter_columns(
        data,
        standardize=True,
        obs_var=printed.LEVEL_OBS_VAR,
        level_var=printed.LEVEL_VAR,
        prior_mean=printed.LEVEL_PRIOR_MEAN,
        prior_var=printed.LEVEL_PRIOR_VAR,
    )
    return Reproduction(
        updated_var=pd.DataFrame(filter_scores).T,
        joint=pd.DataFrame(joint_scores).T,
        kenya=kenya.assign(agrees=kenya["printed"] == kenya["ours"]),
        kenya_analysis=analysis,
        local_level=local_level,
        star=_score_star_filters(seed),
        seed=seed,
        _simulations=simulations,
        _estimates=estimates,
    )


def _rmse(errors: npt.ArrayLike) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def _score_recursions(
    model: printed.UpdatedModel, seed: int
) -> tuple[dict[str, float], Simulation]:
    """Simulate a model, and find each recursion's error against the true state."""
    process = VARProcess(model.coefs, model.sigma)
    truth, observed = process.simulate(model.steps, noise=model.noise, seed=seed)
    scores = {"raw": _rmse(observed - truth)}
    results = {}
    for recursion in RECURSIONS:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", StabilityWarning)
                results[recursion] = filter_var(
                    process,
                    observed,
                    noise=model.noise,
                    prior_cov=model.prior_cov,
                    recursion=recursion,
                )
            scores[recursion] = _rmse(results[recursion].filtered - truth)
        except DivergenceError:
            scores[recursion] = np.nan
    exact = results["exact"]
    margin = 1.96 * np.sqrt(np.einsum("tii->ti", exact.filtered_cov))
    scores["coverage"] = float(np.mean(np.abs(exact.filtered - truth) <= margin))
    return scores, Simulation(truth, exact)


def _score_joint_estimates(
    model: printed.JointModel, seed: int
) -> tuple[dict[str, float], JointEstimate]:
    """Learn the coefficients in many simulations. Also return the first estimate."""
    process = VARProcess(model.coefs, model.sigma)
    errors = []
    errors_in_std = []
    least_squares_errors = []
    for run in reversed(range(JOINT_SEEDS)):
        _, observed = process.simulate(_JOINT_STEPS, noise=model.noise, seed=seed + run)
        estimate = partial(
            joint_estimate, observed, lags=process.lags, sigma=model.sigma
        )
        found = estimate(noise=model.noise)
        errors.append(found.coefs - process.coefs)
        errors_in_std.append(errors[-1] / found.coef_std)
        # With no noise and a flat prior, the same filter is least squares.
        least_squares_errors.append(estimate(prior_var=1e6).coefs - process.coefs)
    scores = {
        "rmse": _rmse(errors),
        "coverage": float(np.mean(np.abs(errors_in_std) <= 1.96)),
        "least_squares": _rmse(least_squares_errors),
    }
    return scores, found


def _kenya_values(
    data: pd.DataFrame, analysis: Analysis
) -> Iterator[tuple[str, str, str]]:
    """Yield the name of each printed value, its text, and ours to the same digits."""
    fit = analysis.fit

    def beside(name: str, text: str, ours: float) -> tuple[str, str, str]:
        decimals = len(text.split(".")[1])
        return name, text, f"{ours:.{decimals}f}"

    def not_rejected(name: str, test: HypothesisTest) -> tuple[str, str, str]:
        return name, "not rejected", "rejected" if test.rejected else "not rejected"

    yield "differences of the logs", "2", str(fit.diff)
    orders = select_order(data, max_lags=2, log=True, diff=2, deterministic="trend")
    for criterion, lag in orders.selected.items():
        yield f"lag by {criterion}, of 1 and 2", "1", str(lag)
    for (row, column), value in np.ndenumerate(printed.KENYA_COEFS):
        name = f"A[{fit.names[row]}, {fit.names[column]}]"
        yield beside(name, f"{value:.4f}", fit.coefs[0, row, column])
    for series, text in zip(fit.names, printed.KENYA_CONSTANT):
        name = f"constant (the trend's slope), {series}"
        yield beside(name, text, fit.params.loc[series, "trend"])
    for (row, column), cell in np.ndenumerate(np.array(printed.KENYA_Q)):
        name = f"Q[{fit.names[row]}, {fit.names[column]}]"
        yield beside(name, str(cell), fit.sigma_centered[row, column])
    for number, text in enumerate(printed.KENYA_MODULI):
        yield beside(f"root modulus {number + 1}", text, fit.root_moduli[number])
    for series, test in analysis.granger.items():
        yield not_rejected(f"no Granger causality from {series}", test)
    yield not_rejected("normal residuals", fit.normality())
    yield not_rejected("uncorrelated residuals", fit.serial())


def _score_star_filters(seed: int) -> pd.Series:
    """Simulate the smooth transition, and find each filter's error."""
    truth, observed = STAR_EXAMPLE.simulate(_STAR_STEPS, seed=seed)
    linear = STAR_EXAMPLE.fit(observed, starts=1).linear
    run = partial(STAR_EXAMPLE.filter, observed)
    filters = {
        "linear": partial(linear.filter, observed),
        "ekf": partial(run, method="ekf"),
        "ukf": partial(run, method="ukf"),
        "particle": partial(run, method="particle"),
        "as_published, +": partial(run, method="as_published"),
        "as_published, -": partial(run, method="as_published", branch=-1),
    }
    errors = {"raw": _rmse(observed - truth)}
    for name, apply_filter in filters.items():
        try:
            errors[name] = _rmse(apply_filter().filtered - truth)
        except DivergenceError:
            errors[name] = np.nan
    return pd.Series(errors)
