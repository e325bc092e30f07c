"""All the cautions of an analysis, with the most basic fault first."""

from pyvarbridge.workflow.analysis.advice import residuals, results, specification
from pyvarbridge.workflow.analysis.advice.caution import reconcile
from pyvarbridge.workflow.analysis.advice.trials import Trials
from pyvarbridge.workflow.analysis.result import Analysis
from pyvarbridge.workflow.job import Job

_CHECKS = (
    specification.of_collinearity,
    specification.of_seasons,
    specification.of_differences,
    specification.of_roots,
    residuals.of_breaks,
    residuals.of_changing_variance,
    residuals.of_autocorrelation,
    residuals.of_normality,
    residuals.of_sample_size,
    results.of_forecasts,
    results.of_backtest,
    results.of_responses,
    results.of_updating,
)


def find_cautions(analysis: Analysis, job: Job) -> tuple[str, ...]:
    """Return what to be wary of. Any advice ends its caution, as an option."""
    trials = Trials(analysis, job)
    return tuple(reconcile(caution for check in _CHECKS for caution in check(trials)))
