"""A sample with its transform and terms: everything about a VAR but its lags."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import TransformOption
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import (
    DETERMINISTIC,
    Auto,
    Criterion,
    Restricted,
    SeasonOption,
    TransformWord,
    check_choice,
    check_count,
    check_count_or_auto,
    check_criterion,
    check_flag,
    check_season,
)
from pyvarbridge.core.records import VARSpec
from pyvarbridge.core.tables import labels_for
from pyvarbridge.core.terms import Terms, term_names
from pyvarbridge.core.text import quoted
from pyvarbridge.core.time.calendar import Calendar
from pyvarbridge.core.transforms import Transform, transform_series
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.base.regression_checks import (
    check_cells,
    check_length,
    check_rank,
    check_varies,
)
from pyvarbridge.models.base.sample import Sample, check_positive, complete_exog
from pyvarbridge.models.unitroot.differencing import Differencing, choose_differences
from pyvarbridge.models.unitroot.seasonality import Seasonality, find_seasons
from pyvarbridge.models.unitroot.transform_choice import (
    TransformChoice,
    choose_transforms,
)
from pyvarbridge.models.unitroot.transform_option import checked_words, for_each_series


@dataclass(frozen=True)
class ModelOptions:
    """The checked options of `fit_var`. None for `lags` or `diff` means "auto".

    A `transform` takes the place of `log` and `diff`. It is either a word for each
    name, as the user gave it, or a `Transform` that is already settled.
    """

    lags: int | None
    terms: Terms
    log: bool
    diff: int | None
    max_lags: int | None
    criterion: Criterion
    transform: dict[Hashable, TransformWord] | Transform | None = None
    #: For a whole job: the cointegration rank or "auto", and the term in the relations.
    rank: int | Auto | None = None
    restricted: Restricted = "none"
    #: Whether a test is to settle the seasons. Until then, `terms` have none.
    auto_season: bool = False


def checked_terms(deterministic: str, season: int | None) -> Terms:
    """Check a user's `deterministic`, and a `season` that is a number or None."""
    return Terms(
        check_choice("deterministic", deterministic, DETERMINISTIC),
        None if season is None else check_count("season", season, 2),
    )


def model_options(
    lags: int | str,
    deterministic: str,
    season: SeasonOption,
    log: bool,
    diff: int | str,
    max_lags: int | None,
    criterion: str,
    transform: TransformOption | None = None,
    usual_diff: int | str = 0,
) -> ModelOptions:
    """Check the options that describe a model, as `fit_var` takes them.

    `usual_diff` is the caller's default for `diff`. Any other value beside a
    `transform` is refused.
    """
    if transform is not None and (log or diff != usual_diff):
        raise DataError(
            "transform says what log and diff would, for each series. Leave out log "
            "and diff."
        )
    for count in (lags, max_lags):
        if isinstance(count, int):
            check_limit("lags", count, "Use fewer.")
    season = check_season(season)
    given_season = None if season == "auto" else season
    return ModelOptions(
        lags=check_count_or_auto("lags", lags, 1),
        terms=checked_terms(deterministic, given_season),
        auto_season=season == "auto",
        log=check_flag("log", log),
        diff=check_count_or_auto("diff", diff, 0),
        max_lags=None if max_lags is None else check_count("max_lags", max_lags, 1),
        criterion=check_criterion(criterion),
        transform=None if transform is None else checked_words(transform),
    )


@dataclass(frozen=True, eq=False)
class Problem:
    """A sample as it is modelled. `values` are the series after `transform`.

    `differencing`, `transform_choice` and `seasonality` are the evidence behind each
    option that was ``"auto"``.
    """

    sample: Sample
    transform: Transform
    terms: Terms
    values: Array
    differencing: Differencing | None = None
    transform_choice: TransformChoice | None = None
    seasonality: Seasonality | None = None

    def warn_of_doubts(self) -> None:
        """Warn of each choice that ``"auto"`` could not make with confidence."""
        if self.differencing is not None:
            self.differencing._warn()
        if self.seasonality is not None:
            self.seasonality._warn()

    @property
    def index(self) -> pd.Index:
        """The times of the rows of `values`."""
        return self.sample.data.index[self.transform.lost :]

    @property
    def scale(self) -> str:
        """The transform in words that can follow "in"."""
        return self.transform.describe(self.sample.names)

    def recomputed(
        self, engine: Engine, transform: Transform | None = None
    ) -> "Problem":
        """Return the same sample as `engine` transforms it, perhaps in another way."""
        transform = transform or self.transform
        values = engine.run(transform_series, self.sample.values, transform)
        terms = self.terms.on(self.sample.data.index[transform.lost :])
        return replace(self, transform=transform, values=values, terms=terms)

    def term_names(self, lags: int) -> list[str]:
        """Return the names of an equation's coefficients, as in ``vars::Bcoef``."""
        return term_names(self.sample.names, lags, self.terms, self.sample.exog.columns)

    def outline(self, lags: int) -> VARSpec:
        """Return a spec that is good only for counting rows and coefficients."""
        exog = np.zeros((len(self.values), self.sample.exog.shape[1]))
        return VARSpec(self.values, lags, self.terms, exog)

    def spec(self, lags: int, option: str = "lags") -> VARSpec:
        """Return the VAR with `lags`, checked so that either engine can fit it."""
        spec = self.outline(lags)
        rows = len(self.sample.data)
        check_length(spec, self.transform.lost, rows, option)
        check_cells(spec.nobs, spec.width)
        names = labels_for(self.term_names(lags))
        if names.has_duplicates:
            raise DataError(
                f"{quoted(names[names.duplicated()])} is also the name of one of the "
                "model's own terms. Rename that exogenous series."
            )
        # No regression reads the first rows of exog, so they may be missing.
        if spec.exog.size:
            used = self.sample.exog.iloc[self.transform.lost + lags : rows]
            spec.exog[lags:] = complete_exog(used)
        check_rank(spec, [str(name) for name in self.sample.names], self.term_names(0))
        return spec


def check_seasons_keep_step(sample: Sample, season: int | None) -> None:
    """Refuse seasons on rows that skip holidays."""
    if season and Calendar.of(sample.data.index).holidays:
        raise DataError(
            "Seasons count rows, so each holiday would shift the weekdays. Leave "
            "season out, and give weekday dummies as exog."
        )


def build_problem(
    sample: Sample, options: ModelOptions, engine: Engine, *, allow_single: bool = False
) -> Problem:
    """Transform the sample, and choose the transforms and seasons that are left open.

    With `allow_single`, the sample may be one series.
    """
    size = len(sample.names)
    if size < 2 and not allow_single:
        raise DataError(
            f"A VAR needs at least two series, and there is only "
            f"{quoted(sample.names)}. Add a series; filter_var also takes a single one."
        )
    check_limit("series in a VAR", size, "Choose some with columns.")
    terms = options.terms
    check_seasons_keep_step(sample, terms.season)
    given = given_transforms(sample, options)
    # Length comes first, so that no other check is blamed for a table too short.
    _check_shortest_model(sample, options, given)
    check_varies(sample.values, sample.names, "the data")

    transform, choice = choose_transforms(sample, given, engine, terms.season)
    differencing = None
    if options.transform is None and options.diff is None:
        differencing = choose_differences(
            sample, options.log, None, engine, terms.season
        )
        transform = differencing._used
    for part in (sample.data, sample.ragged_end):
        check_positive(part, transform.log)
    values = engine.run(transform_series, sample.values, transform)
    if transform != Transform():
        check_varies(values, sample.names, transform.describe())

    seasonality = None
    if options.auto_season and terms.season is None:
        seasonality = find_seasons(sample, transform)
        terms = replace(terms, season=seasonality.season)
    if terms.season:
        terms = terms.on(sample.data.index[transform.lost :])
    return Problem(sample, transform, terms, values, differencing, choice, seasonality)


def _check_shortest_model(
    sample: Sample, options: ModelOptions, given: Sequence[Transform | None]
) -> None:
    """Refuse a sample that is too short even if "auto" makes the smallest choices."""
    lost = max(one.lost if one else 0 for one in given)
    values = sample.values[lost:]
    exog = np.zeros((len(values), sample.exog.shape[1]))
    shortest = VARSpec(values, options.lags or 1, options.terms, exog)
    check_length(shortest, lost, len(sample.data), "lags")


def given_transforms(
    sample: Sample, options: ModelOptions
) -> Sequence[Transform | None]:
    """Return each series' transform, or None where ``transform`` says "auto"."""
    given = options.transform
    if isinstance(given, dict):
        return for_each_series(
            given, sample.names, list(sample.exog.columns), sample.from_file
        )
    return (given or Transform(options.log, options.diff or 0)).each(len(sample.names))
