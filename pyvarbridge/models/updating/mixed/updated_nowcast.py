"""`UpdatedNowcast`: a model of mixed frequencies that absorbs each release."""

import warnings
from collections.abc import Hashable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Final, overload

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.inputs import PathLike, TableLike, TransformOption
from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.options import check_flag, check_number, check_steps
from pyvarbridge.core.transforms import Transform
from pyvarbridge.io import model_file
from pyvarbridge.io.documents import Document, plain
from pyvarbridge.models.base.forecast import Forecast, fan_levels
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.news.result import News
from pyvarbridge.models.news.vintages import not_one_model
from pyvarbridge.models.nowcast.estimation import estimate_model
from pyvarbridge.models.nowcast.forecasts import forecast_table, nowcast_of, only_target
from pyvarbridge.models.nowcast.forms import PERIOD_WORDS
from pyvarbridge.models.nowcast.frequencies import TablesLike
from pyvarbridge.models.nowcast.model import MixedModel
from pyvarbridge.models.nowcast.news import Vintage, mixed_news
from pyvarbridge.models.nowcast.options import AggregationOption, MixedOptions
from pyvarbridge.models.nowcast.result import Nowcast
from pyvarbridge.models.updating.mixed.holdings import Holdings
from pyvarbridge.models.updating.mixed.releases import absorb_release
from pyvarbridge.models.updating.update_report import UpdateReport

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The field ``method`` of its file.
MIXED: Final = "mixed"
_FORMAT_VERSION = 3
# Missing values are estimated in so many of the last rows.
_RECENT_ROWS = 24


@dataclass(frozen=True, eq=False, repr=False)
class UpdatedNowcast(Result):
    """A model of mixed frequencies that absorbs each release.

    Make one by `from_tables`. It holds all its data, and is estimated again after each
    release. So it gives what `nowcast` gives on the same data, and any value can be
    revised. A model never changes: `update` returns a new one. R has no counterpart.

    Attributes
    ----------
    last_update
        What the update that made this model did. It is None after `load`.
    """

    _held: Holdings
    _options: MixedOptions
    last_update: UpdateReport | None = None
    # The checksum last read from or written to each file, shared with later updates.
    _checksums: dict[Path, str] = field(default_factory=dict)

    @classmethod
    def from_tables(
        cls,
        tables: TablesLike,
        target: Hashable | None = None,
        *,
        aggregation: AggregationOption = "mean",
        transform: TransformOption = "auto",
    ) -> "UpdatedNowcast":
        """Start from series that each have their own frequency.

        Parameters
        ----------
        tables, target, aggregation, transform
            As in `nowcast`. The target may always be left out.

        Returns
        -------
        UpdatedNowcast
            The model of these data.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> import numpy as np
        >>> import pandas as pd
        >>> months = pd.period_range("2005-01", "2024-11", freq="M")
        >>> growth = np.random.default_rng(0).normal(0.002, 0.005, len(months))
        >>> sales = pd.Series(200 * np.exp(growth.cumsum()), months, name="sales")
        >>> gdp = 5 * sales[:-2].groupby(months[:-2].asfreq("Q")).mean().rename("gdp")
        >>> before = pvb.UpdatedNowcast.from_tables([sales[:-1], gdp])
        >>> after = before.update(sales[-1:])
        >>> news = after.nowcast("gdp").news(before.nowcast("gdp"))
        >>> print(news.largest(1)[0])
        sales for 2024-11 came in ... expectation, which ... gdp for 2024Q4.
        """
        options = MixedOptions.checked(target, aggregation, transform)
        model = cls(Holdings.of(tables), options)
        vars(model)["_model"] = estimate_model(model._held.table, options)
        return model

    def update(
        self,
        rows: TablesLike,
        *,
        append: bool = False,
        threshold: float = 3.0,
        accept_jumps: bool = False,
        relearn: bool = False,
    ) -> "UpdatedNowcast":
        """Absorb a release of new, late and revised values.

        Parameters
        ----------
        rows
            A dated table or Series, or a list of them, each at its own frequency. They
            may hold only some of the series. Other columns are left out.
        append
            It must be False: the rows need their dates.
        threshold, accept_jumps
            As in `UpdatedVAR.update`.
        relearn
            Take the rows as the whole history of the series that they hold, and drop
            any other values of those.

        Returns
        -------
        UpdatedNowcast
            A new model. Its `last_update` says what changed.
        """
        if check_flag("append", append):
            raise DataError(
                "A model of mixed frequencies needs each row's date. Give the dates, "
                "and leave out --append (append in Python)."
            )
        held, report = absorb_release(
            self._held,
            self._model,
            rows,
            threshold=check_number("threshold", threshold),
            accept_jumps=check_flag("accept_jumps", accept_jumps),
            relearn=check_flag("relearn", relearn),
        )
        model = replace(self, _held=held, last_update=report)
        fresh_notes = [note for note in model.notes if note not in self.notes]
        report._warn()
        for note in fresh_notes:
            warn(f"After this release: {note}", DataWarning)
        return model

    def forecast(
        self,
        steps: int,
        *,
        level: float = 0.95,
        exog: TableLike | None = None,
        given: TableLike | None = None,
    ) -> Forecast:
        """Forecast every series in the rows after the last, in its own units.

        Parameters
        ----------
        steps
            How many rows, usually months, to forecast.
        level
            The coverage of the intervals.
        exog, given
            They must be None: this model has no exogenous series, and takes no path.

        Returns
        -------
        Forecast
            In each row, a slower series has the period that ends in that row.
        """
        if exog is not None or given is not None:
            raise DataError(
                "A model of mixed frequencies takes neither exog nor given. For a "
                "scenario, update a copy of the model with the assumed values."
            )
        return forecast_table(self._model, self._held.table, steps, level)

    @overload
    def nowcast(self, *, level: float = 0.95) -> pd.DataFrame:
        ...

    @overload
    def nowcast(
        self, target: Hashable, *, level: float = 0.95, steps: int | None = None
    ) -> Nowcast:
        ...

    def nowcast(
        self,
        target: Hashable | None = None,
        *,
        level: float = 0.95,
        steps: int | None = None,
    ) -> Nowcast | pd.DataFrame:
        """Estimate one series' next periods, or every value that is still missing.

        Parameters
        ----------
        target
            The name of a series.
        level, steps
            As in `nowcast`. `steps` needs a target.

        Returns
        -------
        Nowcast or DataFrame
            With a target, its `Nowcast`. Without one, the table of
            `UpdatedVAR.nowcast`, for the last 24 rows and the periods under way.
        """
        if target is not None:
            return nowcast_of(self._model, self._held.table, target, level, steps)
        if steps is not None:
            raise DataError("steps counts the periods of one series. Name the target.")
        return self._missing_values(level)

    def news(self, before: "UpdatedNowcast", *, steps: int = 1) -> News:
        """Split the change in `forecast` among new values, revisions and learning.

        For one series at its own frequency, or its growth, use `Nowcast.news`.

        Parameters
        ----------
        before
            This model at an earlier time.
        steps
            How many rows to forecast, from the end of this model.

        Returns
        -------
        News
            Its `impacts` add up to the change in each forecast.

        Raises
        ------
        DataError
            If the two are not one model at two times.
        """
        if not isinstance(before, UpdatedNowcast):
            raise not_one_model(f"before is a {type(before).__name__}")
        if before._options.transform != self._options.transform:
            raise not_one_model("they differ in their transforms")
        table = self._held.table
        rows = pd.period_range(table.index[-1] + 1, periods=check_steps(steps))
        names = [name for name in self.names if name in before.names]
        return mixed_news(
            Vintage(before._model, before._held.table),
            Vintage(self._model, table),
            [(row, name) for row in rows for name in names],
            rows.repeat(len(names)),
        )

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the model as JSON, in one step. `load` opens it again.

        Parameters
        ----------
        path, overwrite
            As in `UpdatedVAR.save`.
        """
        with model_file.locked(Path(path)):
            self._write(Path(path), overwrite)

    def plot(self, *, steps: int = 6) -> "Figure":
        """Draw each series' recent past, and its forecast.

        Parameters
        ----------
        steps
            How many rows to forecast.

        Returns
        -------
        Figure
            A fan chart for each series.
        """
        return self.forecast(steps).plot()

    @property
    def method(self) -> str:
        """The word ``"mixed"``."""
        return MIXED

    @property
    def names(self) -> list[Hashable]:
        """The names of the series that the model uses."""
        return self._model.names

    @property
    def exog_names(self) -> list[Hashable]:
        """An empty list: every series is modelled."""
        return []

    @property
    def target(self) -> Hashable | None:
        """The series that was named, or else the one slowest series, if any."""
        if self._options.target is not None:
            return self._model.form_of(self._options.target).name
        try:
            return only_target(self._held.table[self.names])
        except DataError:
            return None

    @property
    def transforms(self) -> Mapping[Hashable, str]:
        """Each series' transform, in the words of the option ``transform``."""
        each = (Transform(x.log, int(x.differenced)) for x in self._model.forms)
        return Transform.joined(each).words(self.names)

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on how the model takes the series."""
        return self._model.notes

    @property
    def data(self) -> pd.DataFrame:
        """All that the model holds. A slower series stands in its period's last row."""
        return self._held.table.copy()

    @cached_property
    def _model(self) -> MixedModel:
        with warnings.catch_warnings():  # Its cautions are among its notes.
            warnings.simplefilter("ignore", DataWarning)
            return estimate_model(self._held.table, self._options)

    @classmethod
    def _decode(cls, document: Document) -> "UpdatedNowcast":
        """Return the model in a file's contents."""
        saved = document["options"]
        options = MixedOptions.checked(
            saved["target"], saved["aggregation"], saved["transform"]
        )
        return cls(Holdings.decode(document), options)

    def _missing_values(self, level: float) -> pd.DataFrame:
        """Estimate the recent periods that have begun and have no value."""
        table = self._held.table
        last = table.index[-1]
        cells = []
        for form in self._model.forms:
            first = max(last - _RECENT_ROWS + 1, self._model.start + form.spacing)
            rows = pd.period_range(first, last + form.spacing - 1)
            values = table[form.name].reindex(rows[form.ends(rows)])
            cells += [(row, form.name) for row in values.index[values.isna()]]
        cells.sort(key=lambda cell: cell[0])
        means = np.empty(0)
        deviations = np.empty(0)
        if cells:
            given = self._model.given(table, cells[-1][0])
            means = given.means(cells)
            deviations = np.linalg.norm(given.root(cells), axis=0)
        is_logged = tuple(self._model.form_of(name).log for _, name in cells)
        path = normal_path(means, deviations, fan_levels(level), is_logged)
        return pd.DataFrame(
            {
                "time": pd.PeriodIndex([row for row, _ in cells], freq=last.freq),
                "series": [name for _, name in cells],
                "estimate": path.mean,
                "lower": path.lower[-1],
                "upper": path.upper[-1],
            }
        )

    def _write(self, path: Path, overwrite: bool = False) -> None:
        """Save the model. The caller holds the lock."""
        model_file.write_tracked(path, self.to_dict(), self._checksums, overwrite)

    def _contents(self) -> Mapping[str, object]:
        """Return the contents of the model's file."""
        settings = {
            "version": _FORMAT_VERSION,
            "method": MIXED,
            "options": asdict(self._options),
        }
        return model_file.sealed(plain(settings) | self._held.encode())

    def _headline(self) -> str:
        index = self._held.table.index
        title = (
            f"Mixed-frequency model of {len(self.names)} series, with data from "
            f"{index[0]} to {index[-1]}. Any value can be revised."
        )
        return "\n".join([title, *self.notes])

    def _table(self) -> pd.DataFrame:
        table = self._held.table
        forms = self._model.forms
        columns = {
            "period": [PERIOD_WORDS[form.months] for form in forms],
            "transform": list(self.transforms.values()),
            "last": [
                str(form.period_of(table[form.name].last_valid_index()))
                for form in forms
            ],
        }
        return pd.DataFrame(columns, self.names)
