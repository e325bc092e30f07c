"""From a table to its forecast, with nothing to choose.

The steps are: check the table, choose each series' transform, run the adaptive method
over all the rows as an `UpdatedVAR`, and forecast from that. A table of mixed
frequencies goes to an `UpdatedNowcast` instead.
"""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, ShortSampleError, SurpriseWarning
from pyvarbridge.core.inputs import ExogLike, TableLike, TransformOption
from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.options import SeasonOption, check_season, check_steps
from pyvarbridge.core.text import listed
from pyvarbridge.core.transforms import Transform
from pyvarbridge.filters.adaptive.learner import Learner
from pyvarbridge.filters.adaptive.seasonal_blend import SeasonalBlend
from pyvarbridge.filters.adaptive.state import LearnerState
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.forecast import Forecast, label_forecast
from pyvarbridge.models.base.regression_checks import check_varies
from pyvarbridge.models.base.sample import (
    Sample,
    check_positive,
    complete_exog,
    exog_on,
    prepare_sample,
)
from pyvarbridge.models.nowcast.frequencies import is_mixed
from pyvarbridge.models.nowcast.options import AggregationOption
from pyvarbridge.models.unitroot.seasonality import Seasonality, find_seasons
from pyvarbridge.models.unitroot.transform_choice import choose_transforms
from pyvarbridge.models.unitroot.transform_option import checked_words, for_each_series
from pyvarbridge.models.updating.conditions import given_path
from pyvarbridge.models.updating.from_fit import own_rows, start_learning
from pyvarbridge.models.updating.mixed.updated_nowcast import UpdatedNowcast
from pyvarbridge.models.updating.updated_var import UpdatedVAR
from pyvarbridge.models.var.specification import check_seasons_keep_step, checked_terms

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
    aggregation: AggregationOption = "mean",
) -> Forecast:
    """Forecast one or more series by the adaptive method, in their own units.

    R's vars, urca and dlm have no such method.

    Parameters
    ----------
    data
        One row for each period, and one column for each series. The series may have
        gaps and may end early. A monthly table may have quarterly or yearly columns.
        It is then forecast by the model of `nowcast`, and such a series' row is the
        period that ends in that month. That model takes no `exog` or `given`.
    steps
        How many rows to forecast.
    level
        The coverage of the intervals.
    transform
        As in `fit_var`. It says which series to take in logs, and which have a unit
        root.
    season
        ``"auto"`` tests each series for seasons, and lets those that it finds move. A
        number gives so many fixed seasons. Fixed quarterly and monthly seasons are
        tried even without it.
    exog
        As in `fit_var`. Exogenous series need values for the `steps` too.
    given
        A path for some of the series, as in `UpdatedVAR.forecast`.
    aggregation
        For a table of mixed frequencies, as in `nowcast`.

    Returns
    -------
    Forecast
        Its `notes` say how the series were transformed, and which have seasons.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> data = pvb.datasets.kenya_agriculture()
    >>> found = pvb.forecast(data, 3, level=0.8)
    >>> print(data.index[-1], *found.mean.index)
    2021 2022 2023 2024
    """
    learned = learn_table(data, steps, transform, season, exog, aggregation)
    found = learned.forecast(level, given)
    return replace(found, notes=(*learned.notes, *found.notes))


@dataclass(frozen=True, eq=False)
class LearnedTable:
    """The model of a table, ready to forecast `steps` rows.

    Attributes
    ----------
    model
        The model after every row.
    future_exog
        The exogenous series' values in those rows, if there are any.
    notes
        Sentences on what was chosen, other than those that its forecast has.
    blend
        What lets the seasons move, if ``season="auto"`` found any.
    """

    model: UpdatedVAR | UpdatedNowcast
    steps: int
    future_exog: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()
    blend: SeasonalBlend | None = None

    def forecast(self, level: float, given: TableLike | None) -> Forecast:
        """Return the forecast, on the condition of any `given` path."""
        if given is not None and isinstance(self.model, UpdatedNowcast):
            raise DataError(
                "A table of mixed frequencies takes no given path. Add the assumed "
                "values to the table, as further rows."
            )
        found = self.model.forecast(
            self.steps, level=level, exog=self.future_exog, given=given
        )
        if self.blend is None:
            return found
        index = found.mean.index
        log = self.blend.learner.log
        exog = exog_on(index, self.future_exog, self.model.exog_names)
        if given is None:
            ahead = self.blend.look_ahead(exog)
        else:
            path = given_path(given, index, self.model.names, log)
            ahead = self.blend.look_along(path, exog)
        return label_forecast(
            normal_path(ahead.expected, ahead.deviation, found._levels, log),
            found._levels,
            found._history,
            index,
            log=log,
            notes=found.notes,
            engine="native",
        )


def learn_table(
    data: TableLike,
    steps: int,
    transform: TransformOption,
    season: SeasonOption,
    exog: ExogLike | None,
    aggregation: AggregationOption,
) -> LearnedTable:
    """Check the arguments of `forecast`, and learn the model that suits the table."""
    steps = check_steps(steps)
    season = check_season(season)
    if not is_mixed(data):
        return _learn_adaptively(_checked_sample(data, exog), steps, transform, season)
    if exog is not None:
        raise DataError(
            "A table of mixed frequencies takes no exog. Leave that option out, and "
            "give those series as columns like the others."
        )
    if season not in (None, "auto"):
        raise DataError(
            "The seasons of a table of mixed frequencies are always found by a test. "
            "Leave season out."
        )
    model = UpdatedNowcast.from_tables(
        data, aggregation=aggregation, transform=transform
    )
    return LearnedTable(model, steps)


def _checked_sample(data: TableLike, exog: ExogLike | None) -> Sample:
    """Return the table as a sample from which the adaptive method can learn."""
    sample = prepare_sample(data, exog, gaps=True)
    check_limit("series in a VAR", len(sample.names), "Choose some with columns.")
    if len(sample.data) < _LEAST_ROWS:
        raise ShortSampleError(
            f"A forecast needs {_LEAST_ROWS} rows, and there are {len(sample.data)}. "
            "Give more rows."
        )
    complete_exog(sample.exog.iloc[1 : len(sample.data)])
    return sample


def _learn_adaptively(
    sample: Sample, steps: int, transform: TransformOption, season: SeasonOption
) -> LearnedTable:
    """Run the adaptive method over all rows, with the seasons that were asked for."""
    seasons = None if season == "auto" else season
    check_seasons_keep_step(sample, seasons)
    chosen = _choose_transform(sample, transform, seasons)
    notes = [
        f"The adaptive method took the series as in {chosen.describe(sample.names)}."
    ]
    moving: tuple[Hashable, ...] = ()
    if seasons is None:
        seasonality = find_seasons(sample, chosen)
        if season == "auto":
            seasonality._warn()
            seasons = seasonality.season
            moving = seasonality.seasonal
        if season == "auto" or seasonality.seasonal:
            notes.append(_describe_seasons(seasonality, is_asked=season == "auto"))

    learner, start = start_learning(sample, chosen, checked_terms("const", seasons))
    tail = max(_USUAL_TAIL, len(sample.ragged_end) + 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SurpriseWarning)  # Nothing was forecast before.
        model = UpdatedVAR._from_sample(sample, learner, start, tail)
    future = model._history.following(steps)
    future_exog = sample.exog.reindex(future) if model.exog_names else None
    blend = _seasonal_blend(model, sample, moving) if moving else None
    return LearnedTable(model, steps, future_exog, tuple(notes), blend)


def _describe_seasons(seasonality: Seasonality, is_asked: bool) -> str:
    """Say what the test found, and point to ``season="auto"`` if it was not asked."""
    if not seasonality.seasonal:
        return "No test found seasons."
    names = listed(seasonality.seasonal, most=5)
    found = f"A test found {seasonality.period} seasons in {names}"
    if is_asked:
        return f"{found}. The forecast lets them move."
    return (
        f'{found}. With --season auto (season="auto" in Python), the forecast lets '
        "them move, which is usually more accurate."
    )


def _seasonal_blend(
    model: UpdatedVAR, sample: Sample, seasonal: Sequence[Hashable]
) -> SeasonalBlend:
    """Give the `seasonal` series of a model that has absorbed `sample` their blend."""
    learner = model._updater
    state = model._now
    assert isinstance(learner, Learner) and isinstance(state, LearnerState)
    history = model._history
    return SeasonalBlend(
        learner,
        state,
        rows=np.vstack([own_rows(sample)[: history.retired], history.values]),
        last_forecasts=model._kept.one_step.expected,
        seasonal=tuple(sample.names.index(name) for name in seasonal),
    )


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
