"""Cautions from the tests on the residuals, and on the length of the sample."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.options import SIGNIFICANCE
from pyvarbridge.core.text import listed
from pyvarbridge.core.time.index import label_at
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.base.hypothesis import HypothesisTest, Skipped
from pyvarbridge.models.cointegration.choice import Choice
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.stability import Stability
from pyvarbridge.workflow.analysis.advice.caution import (
    Caution,
    Remedy,
    columns_flag,
    pvalue_words,
)
from pyvarbridge.workflow.analysis.advice.specification import AUTO_TRANSFORM
from pyvarbridge.workflow.analysis.advice.trials import (
    AUTOCORRELATION_TESTS,
    Trials,
    has_no_autocorrelation,
    passes,
    rejections,
)
from pyvarbridge.workflow.analysis.result import Analysis

_SHORT_SAMPLE = 50
_ROWS_PER_COEFFICIENT = 5
# A residual this many standard deviations from zero is worth naming.
_OUTLIER = 3


def of_breaks(trials: Trials) -> Iterator[Caution]:
    analysis = trials.analysis
    tests = analysis.stability
    if tests is None or not _shows_a_break(tests):
        return
    name = tests.pvalues.idxmin()
    peak = int(tests.process[name].abs().to_numpy().argmax())
    first_later_row = len(analysis.fit.data) - len(tests.process) + peak + 1
    finding = (
        f"The equation of {name} changes within the sample, probably near "
        f"{label_at(tests.process.index, peak)} (OLS-CUSUM test, "
        f"{pvalue_words(tests.pvalues[name])})."
    )
    later = trials.starting_at(first_later_row)
    if _only_lacks_lags(trials, later):
        return
    if later is None or _is_short(later.fit) or _shows_a_break(later.fit.stability()):
        yield Caution(finding + _adaptive_allows_for_it(analysis))
    else:
        start = label_at(analysis.fit.data.index, first_later_row).replace(" ", "T")
        advice = f"The later rows pass this test, so try them alone: --start {start}"
        yield Caution(finding, Remedy("start", advice, respecifies=True))


def of_changing_variance(trials: Trials) -> Iterator[Caution]:
    analysis = trials.analysis
    if not _variance_changes(trials):
        return
    rejected = rejections(analysis, "arch")
    finding = (
        f"The residuals' variance changes over time ({_cite(rejected)}), so the "
        "VAR's intervals are too wide in calm periods and too narrow in others."
    )
    if _logs_steady_the_variance(trials, rejected[0]):
        advice = f"Logs make it steadier. {AUTO_TRANSFORM.text}"
        yield Caution(finding, replace(AUTO_TRANSFORM, text=advice))
    else:
        yield Caution(finding + _adaptive_allows_for_it(analysis))


def of_autocorrelation(trials: Trials) -> Iterator[Caution]:
    analysis = trials.analysis
    rejected = rejections(analysis, *AUTOCORRELATION_TESTS)
    if not rejected:
        return
    finding = (
        f"The residuals look autocorrelated ({_cite(rejected)}), so the model may "
        "miss some of the dynamics."
    )
    if _variance_changes(trials):
        finding += " A changing variance can also make these tests reject."
    longer = trials.with_more_lags
    if longer is None:
        yield Caution(
            f"{finding} More lags, up to {trials.longest_order}, do not mend that."
        )
    else:
        advice = f"Both tests pass with a longer model: --lags {_lags_option(longer)}"
        yield Caution(finding, Remedy("lags", advice))


def of_normality(trials: Trials) -> Iterator[Caution]:
    analysis = trials.analysis
    rejected = rejections(analysis, "normality")
    if not rejected:
        return
    finding = (
        f"The residuals do not look normal ({_cite(rejected)}), so intervals are "
        "approximate."
    )
    residuals = analysis.model.residuals
    sizes = (residuals / residuals.std()).abs().to_numpy()
    if sizes.max() < _OUTLIER:
        yield Caution(finding)
        return
    row, column = divmod(int(sizes.argmax()), sizes.shape[1])
    finding += (
        f" The largest is that of {residuals.columns[column]} in "
        f"{label_at(residuals.index, row)}."
    )
    with_dummy = trials.with_dummy(len(analysis.fit.data) - len(residuals) + row)
    if with_dummy is None or not passes(with_dummy.model.normality):
        yield Caution(finding)
    else:
        advice = (
            "Without it they do. If that period was special, add a column that is 1 "
            "there and otherwise 0, also in rows below the data, and name it with "
            "--exog"
        )
        yield Caution(finding, Remedy("exog", advice))


def of_sample_size(trials: Trials) -> Iterator[Caution]:
    fit = trials.analysis.fit
    findings = []
    if _is_short(fit):
        findings.append(
            f"The sample is short: {fit.nobs} rows for {fit.params.shape[1]} "
            "coefficients in each equation. Estimates are imprecise, p-values are "
            "rough, and the VAR's forecast intervals are too narrow."
        )
    tests = trials.analysis.diagnostics.values()
    skipped = [test.name for test in tests if isinstance(test, Skipped)]
    if skipped:
        noun = "test" if len(skipped) == 1 else "tests"
        findings.append(f"There are too few rows for the {listed(skipped)} {noun}.")
    if findings:
        yield Caution(" ".join(findings), _smaller_model(trials))


def _smaller_model(trials: Trials) -> Remedy | None:
    """Find fewer lags that leave no autocorrelation, or else advise fewer series."""
    fit = trials.analysis.fit
    shorter = trials.first_without_autocorrelation(range(1, fit.lags))
    if shorter is not None:
        advice = (
            f"A shorter model leaves no autocorrelation: --lags {_lags_option(shorter)}"
        )
        return Remedy("lags", advice)
    if len(fit.names) == 2:
        return None
    fewer = fit.names[: max(2, len(fit.names) // 2)]
    return Remedy("columns", f"Try fewer series, such as {columns_flag(fewer)}")


def _lags_option(found: Choice) -> int:
    """Return the value of ``--lags`` that gives this model.

    With a rank, it counts the lags of the levels, even if the rank turns out to be 0.
    """
    return found.fit.lags if found.cointegration is None else found.cointegration.lags


def _variance_changes(trials: Trials) -> bool:
    """Return whether the ARCH test rejects, and not only because lags are missing."""
    if not rejections(trials.analysis, "arch"):
        return False
    longer = trials.with_more_lags
    return longer is None or not passes(longer.model.arch)


def _only_lacks_lags(trials: Trials, later: Choice | None) -> bool:
    """Return whether missing lags explain what looks like a break.

    A break also makes the residuals autocorrelated, but not those of the `later` rows.
    """
    longer = trials.with_more_lags
    if longer is None or _shows_a_break(longer.fit.stability()):
        return False
    return later is None or not has_no_autocorrelation(later.model)


def _is_short(fit: VARFit) -> bool:
    return fit.nobs < max(_SHORT_SAMPLE, _ROWS_PER_COEFFICIENT * fit.params.shape[1])


def _shows_a_break(tests: Stability) -> bool:
    """One equation's test must reject, allowing for how many equations there are."""
    return bool(tests.pvalues.min() < SIGNIFICANCE / len(tests.pvalues))


def _cite(tests: list[HypothesisTest]) -> str:
    return "; ".join(f"{one.name} test, {pvalue_words(one.pvalue)}" for one in tests)


def _logs_steady_the_variance(trials: Trials, before: HypothesisTest) -> bool:
    """Return whether ``auto`` would take more logs, and halve the ARCH statistic."""
    auto = trials.with_auto_transform
    if auto is None:
        return False
    now = np.asarray(trials.analysis.fit._problem.transform.log)
    then = np.asarray(auto.fit._problem.transform.log)
    if not np.any(then & ~now):
        return False
    return _arch_statistic(auto.model) < before.statistic / 2


def _arch_statistic(model: EstimatedVAR) -> float:
    try:
        return model.arch().statistic
    except DataError:
        return np.inf


def _adaptive_allows_for_it(analysis: Analysis) -> str:
    if isinstance(analysis.adaptive, Forecast):
        return " The adaptive forecast allows for that."
    return ""
