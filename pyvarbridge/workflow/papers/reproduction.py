"""The three papers' examples, computed afresh."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DivergenceError, StabilityWarning
from pyvarbridge.core.options import RECURSIONS, check_count
from pyvarbridge.io.examples import kenya_agriculture
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.star.model import STAR
from pyvarbridge.models.updating.joint import JointEstimate, joint_estimate
from pyvarbridge.models.var.filtering import filter_var
from pyvarbridge.models.var.order import select_order
from pyvarbridge.models.var.process import VARProcess
from pyvarbridge.workflow.analysis.analyze import Analysis, analyze
from pyvarbridge.workflow.columns.filtering import FilteredColumns, filter_columns
from pyvarbridge.workflow.papers import printed

STAR_EXAMPLE = STAR(
    psi1=1.5, psi2=0.2, gamma=0.5, threshold=0, state_var=0.09, obs_var=0.25
)
JOINT_SEEDS = 40
_KENYA: dict[str, Any] = {"log": True, "diff": 2, "deterministic": "trend"}


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction(Result):
    """What `reproduce` returns.

    `updated_var` and `star` hold RMSEs against simulated true states, with NaN where a
    recursion overflows. `kenya` sets each printed value beside ours.
    """

    updated_var: pd.DataFrame
    joint: pd.DataFrame
    kenya: pd.DataFrame
    kenya_analysis: Analysis
    local_level: FilteredColumns
    star: pd.Series
    seed: int
    _paths: dict[str, tuple[np.ndarray, FilterResult]]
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
    """Recompute the three papers' examples. `seed` drives every simulation."""
    seed = check_count("seed", seed, 0)
    updated = {
        name: _updated_var(*model, seed) for name, model in printed.UPDATED_VARS.items()
    }
    joint = {name: _joint(*model, seed) for name, model in printed.JOINT_MODELS.items()}
    data = kenya_agriculture()
    analysis = analyze(data, log=True, deterministic="trend", noise=0.001)
    beside = pd.DataFrame(
        _kenya(data, analysis), columns=["quantity", "printed", "ours"]
    )
    settings: dict[str, Any] = printed.LOCAL_LEVEL
    return Reproduction(
        updated_var=pd.DataFrame({name: found[0] for name, found in updated.items()}).T,
        joint=pd.DataFrame({name: found[0] for name, found in joint.items()}).T,
        kenya=beside.assign(agrees=beside["printed"] == beside["ours"]),
        kenya_analysis=analysis,
        local_level=filter_columns(data, standardize=True, **settings),
        star=_star(seed),
        seed=seed,
        _paths={name: found[1] for name, found in updated.items()},
        _estimates={name: found[1] for name, found in joint.items()},
    )


def _rmse(errors: Any) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def _updated_var(
    coefs: Any, sigma: Any, noise: Any, prior: Any, steps: int, seed: int
) -> tuple[dict[str, float], tuple[np.ndarray, FilterResult]]:
    process = VARProcess(coefs, sigma)
    truth, observed = process.simulate(steps, noise=noise, seed=seed)
    row, results = {"raw": _rmse(observed - truth)}, {}
    for recursion in RECURSIONS:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", StabilityWarning)
                results[recursion] = found = filter_var(
                    process, observed, noise=noise, prior_cov=prior, recursion=recursion
                )
            row[recursion] = _rmse(found.filtered - truth)
        except DivergenceError:
            row[recursion] = np.nan
    exact = results["exact"]
    margin = 1.96 * np.sqrt(np.einsum("tii->ti", exact.filtered_cov))
    row["coverage"] = float(np.mean(np.abs(exact.filtered - truth) <= margin))
    return row, (truth, exact)


def _joint(
    coefs: Any, sigma: Any, noise: Any, seed: int
) -> tuple[dict[str, float], JointEstimate]:
    process = VARProcess(coefs, sigma)
    errors, scaled, plain = [], [], []
    for run in reversed(range(JOINT_SEEDS)):
        _, observed = process.simulate(5000, noise=noise, seed=seed + run)
        found = joint_estimate(observed, lags=process.lags, sigma=sigma, noise=noise)
        errors.append(found.coefs - process.coefs)
        scaled.append(errors[-1] / found.coef_std)
        # With no noise and a flat prior, the same filter is least squares.
        naive = joint_estimate(observed, lags=process.lags, sigma=sigma, prior_var=1e6)
        plain.append(naive.coefs - process.coefs)
    coverage = float(np.mean(np.abs(scaled) <= 1.96))
    return {
        "rmse": _rmse(errors),
        "coverage": coverage,
        "least_squares": _rmse(plain),
    }, found


def _kenya(data: pd.DataFrame, analysis: Analysis) -> Iterator[tuple[str, str, str]]:
    fit = analysis.fit

    def beside(name: str, text: str, ours: float) -> tuple[str, str, str]:
        return name, text, f"{ours:.{len(text.split('.')[1])}f}"

    def verdict(rejected: bool) -> str:
        return "rejected" if rejected else "not rejected"

    yield "differences of the logs", "2", str(fit.diff)
    for name, lag in select_order(data, max_lags=2, **_KENYA).selected.items():
        yield f"lag by {name}, of 1 and 2", "1", str(lag)
    for (row, column), value in np.ndenumerate(printed.KENYA_COEFS):
        name = f"A[{fit.names[row]}, {fit.names[column]}]"
        yield beside(name, f"{value:.4f}", fit.coefs[0, row, column])
    for series, text in zip(fit.names, printed.KENYA_CONSTANT):
        yield beside(
            f"constant (the trend's slope), {series}",
            text,
            fit.params.loc[series, "trend"],
        )
    for (row, column), cell in np.ndenumerate(np.array(printed.KENYA_Q)):
        name = f"Q[{fit.names[row]}, {fit.names[column]}]"
        yield beside(name, str(cell), fit.sigma_centered[row, column])
    for number, text in enumerate(printed.KENYA_MODULI):
        yield beside(f"root modulus {number + 1}", text, fit.root_moduli[number])
    for series, test in analysis.granger.items():
        yield f"no Granger causality from {series}", "not rejected", verdict(
            test.rejected
        )
    yield "normal residuals", "not rejected", verdict(fit.normality().rejected)
    yield "uncorrelated residuals", "not rejected", verdict(fit.serial().rejected)


def _star(seed: int) -> pd.Series:
    truth, observed = STAR_EXAMPLE.simulate(4000, seed=seed)
    linear = STAR_EXAMPLE.fit(observed, starts=1).linear
    published = {"method": "as_published"}
    runs: dict[str, tuple[STAR, dict[str, Any]]] = {
        "linear": (linear, {}),
        **{
            method: (STAR_EXAMPLE, {"method": method})
            for method in ("ekf", "ukf", "particle")
        },
        "as_published, +": (STAR_EXAMPLE, published),
        "as_published, -": (STAR_EXAMPLE, published | {"branch": -1}),
    }
    errors = {"raw": _rmse(observed - truth)}
    for name, (model, options) in runs.items():
        try:
            errors[name] = _rmse(model.filter(observed, **options).filtered - truth)
        except DivergenceError:
            errors[name] = np.nan
    return pd.Series(errors)
