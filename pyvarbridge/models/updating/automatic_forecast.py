"""From a table to its forecast, with nothing to choose.

The steps are: check the table, choose each series' transform, run the adaptive method
over all the rows as an `UpdatedVAR`, and forecast from that.
"""

import warnings
from dataclasses import replace

import pandas as pd

from pyvarbridge.core.errors import ShortSampleError, SurpriseWarning
from pyvarbridge.core.inputs import ExogLike, TableLike, TransformOption
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.options import SeasonOption, check_season, check_steps
from pyvarbridge.core.transforms import Transform
from pyvarbridge.filters.adaptive.learner import Learner
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.base.regression_checks import check_varies
from pyvarbridge.models.base.sample import (
    Sample,
    check_positive,
    complete_exog,
    prepare_sample,
)
from pyvarbridge.models.unitroot.seasonality import find_seasons
from pyvarbridge.models.unitroot.transform_choice import choose_transforms
from pyvarbridge.models.unitroot.transform_option import checked_words, for_each_series
from pyvarbridge.models.updating.from_fit import start_learning
from pyvarbridge.models.updating.updated_var import UpdatedVAR
from pyvarbridge.models.var.specification import checked_terms

_LEAST_ROWS = 8
_USUAL_TAIL = 24


def forecast(
    data: TableLike,
    steps: int = 5,
    *,
    level: float = 0.95,
    transform: TransformOption = "auto",
    season: SeasonOption = None,
    exog: ExogLike | None = None,
    given: TableLike | None = None,
) -> Forecast:
    """Forecast one or more series by the adaptive method, in their own units.

    R's vars, urca and dlm have no such method.

    Parameters
    ----------
    data
        One row for each period, and one column for each series. The series may have
        gaps and may end early, but they must all have the table's frequency.
    steps
        How many rows to forecast.
    level
        The coverage of the intervals.
    transform
        As in `fit_var`. It says which series to take in logs, and which have a unit
        root.
    season
        The number of seasons, or ``"auto"`` to test for them. Quarterly and monthly
        seasons are tried even without it.
    exog
        As in `fit_var`. Exogenous series need values for the `steps` too.
    given
        A path for some of the series, as in `UpdatedVAR.forecast`.

    Returns
    -------
    Forecast
        Its `notes` say how the series were transformed.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> data = pvb.datasets.kenya_agriculture()
    >>> found = pvb.forecast(data, 3, level=0.8)
    >>> print(data.index[-1], *found.mean.index)
    2021 2022 2023 2024
    """
    model, future_exog = adaptive_model(data, steps, transform, season, exog)
    found = model.forecast(steps, level=level, exog=future_exog, given=given)
    scale = model._updater.transform.describe(model.names)
    notes = [f"The adaptive method took the series as in {scale}."]
    if season == "auto":
        notes.append(describe_seasons(model))
    return replace(found, notes=(*notes, *found.notes))


def describe_seasons(model: UpdatedVAR) -> str:
    """Say what ``season="auto"`` found for an adaptive model."""
    learner = model._updater
    assert isinstance(learner, Learner)
    if learner.design.season_asked:
        return f"A test found {learner.terms.season} seasons, so the model has them."
    return "No test found seasons."


def adaptive_model(
    data: TableLike,
    steps: int,
    transform: TransformOption,
    season: SeasonOption,
    exog: ExogLike | None,
) -> tuple[UpdatedVAR, pd.DataFrame | None]:
    """Return the model after every row, and the exogenous rows for its forecast."""
    sample = prepare_sample(data, exog, gaps=True)
    check_limit("series in a VAR", len(sample.names), "Choose some with columns.")
    if len(sample.data) < _LEAST_ROWS:
        raise ShortSampleError(
            f"A forecast needs {_LEAST_ROWS} rows, and there are {len(sample.data)}. "
            "Give more rows."
        )
    complete_exog(sample.exog.iloc[1 : len(sample.data)])

    season = check_season(season)
    seasons = None if season == "auto" else season
    chosen = _choose_transform(sample, transform, seasons)
    if season == "auto":
        seasonality = find_seasons(sample, chosen)
        seasonality._warn()
        seasons = seasonality.season

    learner, start = start_learning(sample, chosen, checked_terms("const", seasons))
    tail = max(_USUAL_TAIL, len(sample.ragged_end) + 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SurpriseWarning)  # Nothing was forecast before.
        model = UpdatedVAR._from_sample(sample, learner, start, tail)
    future = model._history.following(check_steps(steps))
    future_exog = sample.exog.reindex(future) if model.exog_names else None
    return model, future_exog


def _choose_transform(
    sample: Sample, option: TransformOption, season: int | None
) -> Transform:
    """Return each series' transform, as `option` gives it or as tests choose it."""
    # The tests take no gaps. The method itself never sees this filling.
    filled = replace(sample, data=sample.data.interpolate())
    check_varies(filled.values, sample.names, "the data")
    given = for_each_series(
        checked_words(option), sample.names, list(sample.exog.columns), sample.from_file
    )
    transform = choose_transforms(filled, given, get_engine("native"), season)[0]
    check_positive(sample.data, transform.log)
    check_positive(sample.ragged_end, transform.log)
    return transform
