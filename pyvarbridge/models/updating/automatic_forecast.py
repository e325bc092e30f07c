"""From a table to its forecast, with nothing to choose."""

import warnings
from dataclasses import replace
from typing import Any

from pyvarbridge.core.errors import ShortSampleError, SurpriseWarning
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.options import SeasonOption, check_season, check_steps
from pyvarbridge.filters.adaptive.learner import Learner
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.base.regression_checks import check_varies
from pyvarbridge.models.base.sample import check_positive, complete_exog, prepare_sample
from pyvarbridge.models.unitroot.seasonality import find_seasons
from pyvarbridge.models.unitroot.transform_choice import choose_transforms
from pyvarbridge.models.unitroot.transform_option import checked_words, for_each_series
from pyvarbridge.models.updating.from_fit import start_learning
from pyvarbridge.models.updating.updated_var import UpdatedVAR
from pyvarbridge.models.var.specification import checked_terms


def forecast(
    data: Any,
    steps: int = 5,
    *,
    level: float = 0.95,
    transform: Any = "auto",
    season: SeasonOption = None,
    exog: Any = None,
    given: Any = None,
) -> Forecast:
    """Forecast one or more series by the adaptive method, in their own units.

    The data may have gaps, and series that end early.

    Parameters
    ----------
    transform, season, exog
        As in `fit_var`. Exogenous series need values for the `steps` too. Quarterly
        and monthly seasons are found without `season`.
    given
        A path for some of the series, as in `UpdatedVAR.forecast`.
    """
    model, future = adaptive_model(data, steps, transform, season, exog)
    found = model.forecast(steps, level=level, exog=future, given=given)
    scale = model._updater.transform.describe(model.names)
    notes = [f"The adaptive method took the series as in {scale}."]
    if season == "auto":
        notes.append(describe_seasons(model))
    return replace(found, notes=(*notes, *found.notes))


def describe_seasons(model: UpdatedVAR) -> str:
    """Say what ``season="auto"`` found for an adaptive model."""
    learner = model._updater
    assert isinstance(learner, Learner)
    if learner.design.asked:
        return f"A test found {learner.terms.season} seasons, so the model has them."
    return "No test found seasons."


def adaptive_model(
    data: Any, steps: int, transform: Any, season: SeasonOption, exog: Any
) -> tuple[UpdatedVAR, Any]:
    """The model after every row, and the exogenous rows that its forecast needs."""
    sample = prepare_sample(data, exog, gaps=True)
    check_limit("series in a VAR", len(sample.names), "Choose some with columns.")
    if len(sample.data) < 8:
        raise ShortSampleError(
            f"A forecast needs 8 rows, and there are {len(sample.data)}. Give more "
            "rows."
        )
    complete_exog(sample.exog.iloc[1 : len(sample.data)])
    # The tests behind "auto" take no gaps. The method itself never sees this filling.
    filled = replace(sample, data=sample.data.interpolate())
    check_varies(filled.values, sample.names, "the data")
    words = for_each_series(
        checked_words(transform),
        sample.names,
        list(sample.exog.columns),
        sample.from_file,
    )
    season = check_season(season)
    seasons = None if season == "auto" else season
    chosen = choose_transforms(filled, words, get_engine("native"), seasons)[0]
    for part in (sample.data, sample.ragged_end):
        check_positive(part, chosen.log)
    if season == "auto":
        seasonality = find_seasons(sample, chosen)
        seasonality._warn()
        seasons = seasonality.season
    started = start_learning(sample, chosen, checked_terms("const", seasons))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SurpriseWarning)  # Nothing was forecast before.
        model = UpdatedVAR._on(sample, *started, max(24, len(sample.ragged_end) + 1))
    index = model._history.calendar.following(model._history.index, check_steps(steps))
    return model, sample.exog.reindex(index) if model.exog_names else None
