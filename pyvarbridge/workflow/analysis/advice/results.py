"""Cautions on what the model gives: its forecasts, responses and updated paths."""

from collections.abc import Iterator

from pyvarbridge.core.text import counted
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.workflow.analysis.advice.caution import Caution, Remedy
from pyvarbridge.workflow.analysis.advice.trials import Trials
from pyvarbridge.workflow.backtest.standing import BENCHMARK_WORDS

_LARGE_LOSS = 1.1


def of_forecasts(trials: Trials) -> Iterator[Caution]:
    analysis = trials.analysis
    if isinstance(analysis.forecast, Skipped):
        finding = f"There is no forecast. {analysis.forecast.reason}"
        yield Caution(finding, _way_to_a_forecast(trials))
    # Both forecasts often cross the same bound, and one sentence on it is enough.
    named = set()
    both = {"adaptive forecast": analysis.adaptive, "VAR's forecast": analysis.forecast}
    for title, forecast in both.items():
        if not isinstance(forecast, Forecast):
            continue
        for breach in forecast._breaches():
            if breach.name not in named:
                named.add(breach.name)
                yield Caution(breach.describe(f"the {title}"))


def of_backtest(trials: Trials) -> Iterator[Caution]:
    """Say so if the VAR forecasts worse than a benchmark, by much or beyond chance."""
    found = trials.analysis.backtest
    if isinstance(found, Skipped):
        return
    of_the_var = [method for method in found._methods if method != "adaptive"]
    standing = found._standing(1, of_the_var)
    if standing.verdict != "loses" and not standing.ratio > _LARGE_LOSS:
        return
    finding = (
        f"In the backtest, from {counted(len(found.origins), 'origin')}, "
        f"{BENCHMARK_WORDS[standing.benchmark]} forecast one step ahead better than "
        f"the VAR, whose RMSE was {standing.ratio - 1:.0%} higher."
    )
    if "adaptive" in found._methods:
        if found._standing(1, ["adaptive"]).ratio < standing.ratio:
            finding += " The adaptive forecast also had smaller errors than the VAR."
    yield Caution(finding)


def of_responses(trials: Trials) -> Iterator[Caution]:
    found = trials.analysis.irf
    if not isinstance(found, Skipped):
        yield from map(Caution, found["orthogonal"].cautions)


def of_updating(trials: Trials) -> Iterator[Caution]:
    if trials.job.options["recursion"] == "as_published":
        yield Caution(
            "The updated paths follow the recursion as published, misprint included. "
            "They are not estimates of the true series.",
            Remedy(
                "recursion", "For those, use --recursion exact", about_the_model=False
            ),
        )


def _way_to_a_forecast(trials: Trials) -> Remedy:
    sample = trials.job.sample
    rows_ahead = len(sample.exog) - len(sample.data)
    if trials.analysis.fit.exog_names and not rows_ahead:
        advice = "Put future values in rows below the data, or leave out --exog"
        return Remedy("future exog", advice, about_the_model=False)
    steps = max(1, min(rows_ahead or 5, trials.job.options["steps"] - 1))
    return Remedy("steps", f"Or look less far: --steps {steps}", about_the_model=False)
