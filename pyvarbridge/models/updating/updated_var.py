"""`UpdatedVAR`: a VAR that is kept current, and can be saved between updates.

This class checks the user's input and labels the answers. `kept.KeptModel` holds the
numbers, and `incoming.absorbing` has the steps of an update.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.inputs import MatrixLike, NoiseOption, PathLike, TableLike
from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.matrices import Array, lag_matrices
from pyvarbridge.core.options import (
    Method,
    check_count,
    check_flag,
    check_number,
    check_steps,
)
from pyvarbridge.core.tables import labels_for
from pyvarbridge.core.terms import term_names
from pyvarbridge.core.text import counted, quoted
from pyvarbridge.core.time.index import label_at
from pyvarbridge.io import model_file
from pyvarbridge.io.documents import plain
from pyvarbridge.models.base.forecast import Forecast, fan_levels, label_forecast
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.sample import Sample, exog_on
from pyvarbridge.models.news.result import News
from pyvarbridge.models.news.vintages import not_one_model
from pyvarbridge.models.updating import file_format
from pyvarbridge.models.updating.conditions import given_path
from pyvarbridge.models.updating.from_fit import is_given, keep_sample, start_updating
from pyvarbridge.models.updating.incoming.absorbing import UpdateOptions, absorb
from pyvarbridge.models.updating.incoming.placing import place_rows
from pyvarbridge.models.updating.kept import KeptModel
from pyvarbridge.models.updating.method import AnyMethod, MethodState
from pyvarbridge.models.updating.news import LastStep, news_between
from pyvarbridge.models.updating.priors import PriorOption
from pyvarbridge.models.updating.recent_rows import History
from pyvarbridge.models.updating.update_report import UpdateReport
from pyvarbridge.models.var.estimated_var import (
    KNOWN_COEFFICIENTS,
    EstimatedVAR,
    NoisyVAR,
)
from pyvarbridge.models.var.noise import is_joint_mle

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# What each method's intervals hold, where that is more than the shocks.
_INTERVALS = {
    "joint": "The intervals include the uncertainty of the coefficients, "
    "to first order.",
    "adaptive": "The intervals include the uncertainty of the coefficients "
    "and the model.",
}


@dataclass(frozen=True, eq=False, repr=False)
class UpdatedVAR(Result):
    """A VAR that absorbs new rows without being fitted again. Make one by `from_fit`.

    It holds a checkpoint and the last `tail` rows, and gets to the present by running
    those rows again. That is how late values and revisions among them are absorbed.
    A model never changes: `update` returns a new one. R has no counterpart.

    Attributes
    ----------
    tail
        How many of the latest rows can still be completed or revised.
    last_update
        What the update that made this model did. It is None after `load`.
    """

    _kept: KeptModel
    tail: int
    last_update: UpdateReport | None = None
    # The checksum last read from or written to each file, shared with later updates.
    _checksums: dict[Path, str] = field(default_factory=dict)
    # For `news`: the rows that the last update pushed out of the tail are among these.
    _last_step: LastStep | None = None

    @classmethod
    def from_fit(
        cls,
        fit: EstimatedVAR | NoisyVAR,
        *,
        method: Method = "state",
        noise: NoiseOption = 0.0,
        drift: MatrixLike = 0.0,
        prior: PriorOption = "fit",
        tail: int = 24,
    ) -> "UpdatedVAR":
        """Start from a fit, and absorb any incomplete rows that followed its sample.

        Parameters
        ----------
        fit
            What `fit_var`, a VECM's `to_var` or a fit's `with_noise` returns.
        method
            ``"state"`` keeps the coefficients and filters the state. ``"joint"``
            learns the coefficients too. ``"refit"`` gives what a new fit on all the
            rows would, and needs complete rows. ``"adaptive"`` forecasts best: it takes
            only the fit's data, transforms and terms, and learns the rest.
        noise
            The measurement variance after logs and differences: a number, a diagonal,
            a matrix, or ``"mle"`` to estimate a diagonal one together with sigma.
            ``"joint_mle"`` estimates the coefficients too, as `with_noise` does.
        drift
            For ``"joint"``: the variance of each coefficient's step in one row.
        prior
            For ``"joint"``: ``"fit"``, ``"minnesota"``, a `Minnesota` or ``"normal"``.
            With any except the fit, the coefficients are learned from the first row on.
        tail
            How many of the latest rows can still be completed or revised.

        Returns
        -------
        UpdatedVAR
            The model after the last row of the fit's table.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> data = pvb.datasets.kenya_agriculture()
        >>> fit = pvb.fit_var(data.iloc[:20], lags=1, log=True, diff=1, engine="native")
        >>> model = pvb.UpdatedVAR.from_fit(fit, method="refit")
        >>> model.nobs, model.update(data, threshold=10).nobs
        (18, 20)
        """
        if is_joint_mle(noise) and isinstance(fit, EstimatedVAR):
            fit = fit.with_noise()
            noise = 0.0
        if isinstance(fit, NoisyVAR):
            if method != "state" or is_given(noise):
                raise DataError(
                    "Estimates that allow for noise bring their own, and only the "
                    "method 'state' keeps them. Leave method and noise out."
                )
            noise = fit.noise
            fit = fit._model
        updater, start = start_updating(fit, method, noise, drift, prior)
        return cls._from_sample(fit._problem.sample, updater, start, tail)

    @classmethod
    def _from_sample(
        cls, sample: Sample, updater: AnyMethod, start: MethodState, tail: int
    ) -> "UpdatedVAR":
        """Run a method from its `start` over the sample, and then its ragged end."""
        tail = check_count("tail", tail, 2)
        model = cls(keep_sample(sample, updater, start).with_tail(tail), tail)
        if sample.ragged_end.empty:
            return model
        exog = sample.exog.reindex(sample.ragged_end.index)
        ragged_end = pd.concat([sample.ragged_end, exog], axis=1)
        return model.update(ragged_end, append=True, accept_jumps=True)

    def update(
        self,
        rows: TableLike,
        *,
        append: bool = False,
        threshold: float = 3.0,
        accept_jumps: bool = False,
        relearn: bool = False,
    ) -> "UpdatedVAR":
        """Absorb new, late and revised values.

        Parameters
        ----------
        rows
            Values in the data's own units, with NaN for one that has not come yet. A
            table's columns go by name and its rows by time, so it may repeat known
            rows, or be the whole history. An array holds the next rows.
        append
            Take the rows of an undated table as the next ones.
        threshold
            Warn of values more than so many standard deviations from their forecast.
        accept_jumps
            Take a jump in the values or in the dates as real. Otherwise one that looks
            like other units, or like a mistyped year, is refused.
        relearn
            Learn the model again from `rows`, which must be the whole history. That
            happens unasked if they are in new units, or if their older rows matter.

        Returns
        -------
        UpdatedVAR
            A new model. Its `last_update` says what changed.
        """
        options = UpdateOptions(
            tail=self.tail,
            threshold=check_number("threshold", threshold),
            accept_jumps=check_flag("accept_jumps", accept_jumps),
            relearn=check_flag("relearn", relearn),
        )
        given = place_rows(self._history, rows, check_flag("append", append))
        absorbed = absorb(self._kept, self._now, given, options)
        absorbed.report._warn()
        kept = absorbed.model.with_tail(self.tail)
        step = LastStep(self._history, absorbed.merged, absorbed.report)
        model = replace(self, _kept=kept, last_update=absorbed.report, _last_step=step)
        vars(model)["_now"] = absorbed.now  # This spares it running the tail again.
        return model

    def forecast(
        self,
        steps: int,
        *,
        level: float = 0.95,
        exog: TableLike | None = None,
        given: TableLike | None = None,
    ) -> Forecast:
        """Forecast the rows after the last, in the data's own units.

        Parameters
        ----------
        steps
            How many rows to forecast.
        level
            The coverage of the intervals.
        exog
            The exogenous series' values for those rows, if the model has any.
        given
            A path for some series, on which the others are conditioned. It is a table,
            dated or from the first step on, or a dict of lists. NaN leaves a step free.

        Returns
        -------
        Forecast
            Its `notes` say what the intervals include.
        """
        updater = self._updater
        levels = fan_levels(level)
        index = self._history.following(check_steps(steps))
        future_exog = exog_on(index, exog, self.exog_names)
        notes = [_INTERVALS.get(self.method, KNOWN_COEFFICIENTS)]
        if given is None:
            ahead = updater.look_ahead(self._now, future_exog)
        else:
            path = given_path(given, index, self.names, updater.log)
            ahead = updater.look_back(self._now, np.hstack([path, future_exog]))
            values = counted(int(np.isfinite(path).sum()), "given value")
            notes.append(f"They are conditional on {values}.")
        return label_forecast(
            normal_path(ahead.expected, ahead.deviation, levels, updater.log),
            levels,
            self.recent[self.names],
            index,
            log=updater.log,
            notes=tuple(notes),
            engine="native",
        )

    def nowcast(self, *, level: float = 0.95) -> pd.DataFrame:
        """Estimate each missing cell of `recent` from everything that is known.

        Parameters
        ----------
        level
            The coverage of the intervals.

        Returns
        -------
        DataFrame
            One row for each such cell, with its ``time``, ``series``, ``estimate``,
            ``lower`` and ``upper``. After logs the estimate is a median.
        """
        rows, columns = np.nonzero(np.isnan(self._history.series))
        means, deviations = self._kept.smooth(rows, columns)
        is_logged = tuple(self._kept.logged_columns[columns].tolist())
        path = normal_path(means, deviations, fan_levels(level), is_logged)
        return pd.DataFrame(
            {
                "time": self._history.index[rows],
                "series": [self.names[column] for column in columns],
                "estimate": path.mean,
                "lower": path.lower[-1],
                "upper": path.upper[-1],
            }
        )

    def news(
        self,
        before: "UpdatedVAR",
        *,
        steps: int = 1,
        exog: TableLike | None = None,
        exog_before: TableLike | None = None,
    ) -> News:
        """Split the change in each forecast among new values, revisions and learning.

        The weights are joint, so the order in which the values came does not matter.

        Parameters
        ----------
        before
            This model at an earlier time. It may be several updates back, and either
            may come from a file.
        steps
            How many rows to forecast, from the end of this model.
        exog
            The exogenous series' values for those rows. By default they stay at their
            last values, with a note.
        exog_before
            What was assumed for them earlier, from the end of `before` on. By default,
            the earlier forecast is given the values that came, and then `exog`.

        Returns
        -------
        News
            Its `impacts` add up to the change in each forecast.

        Raises
        ------
        DataError
            If the two are not one model at two times.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> data = pvb.datasets.kenya_agriculture()
        >>> fit = pvb.fit_var(data.iloc[:21], lags=1, log=True, diff=1, engine="native")
        >>> before = pvb.UpdatedVAR.from_fit(fit, method="refit")
        >>> news = before.update(data, threshold=10).news(before)
        >>> print(*news.impacts["kind"].unique())
        new learning
        """
        if not isinstance(before, UpdatedVAR):
            raise not_one_model(f"before is a {type(before).__name__}")
        return news_between(
            before._kept,
            self._kept,
            self._last_step,
            check_steps(steps),
            exog,
            exog_before,
        )

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the model as JSON, in one step. `load` opens it again.

        Parameters
        ----------
        path
            The model file.
        overwrite
            Replace the file even if someone has saved another model there since this
            one was loaded from it. Otherwise that raises `ConflictError`.
        """
        with model_file.locked(Path(path)):
            self._write(Path(path), overwrite)

    def plot(self, *, steps: int = 5, exog: TableLike | None = None) -> "Figure":
        """Draw the recent rows, and the forecast after them.

        Parameters
        ----------
        steps, exog
            As in `forecast`. Without `exog`, any exogenous series stay at their last
            values, with a warning.

        Returns
        -------
        Figure
            A fan chart for each series.
        """
        if self.exog_names and exog is None:
            last = self._history.values[-1:, len(self.names) :]
            exog = np.repeat(last, check_steps(steps), axis=0)
            warn(
                f"The figure holds {quoted(self.exog_names)} at the last value. Pass "
                "exog for another future.",
                DataWarning,
            )
        return self.forecast(steps, exog=exog).plot()

    @property
    def method(self) -> Method:
        """The way of updating."""
        return self._updater.method

    @property
    def names(self) -> list[Hashable]:
        """The names of the series."""
        return list(self._history.columns[: self._updater.size])

    @property
    def exog_names(self) -> list[Hashable]:
        """The names of the exogenous series."""
        return list(self._history.columns[self._updater.size :])

    @property
    def lags(self) -> int:
        """The number of lags in `params`."""
        return self._updater.lags

    @property
    def transforms(self) -> Mapping[Hashable, str]:
        """Each series' transform, in the words of the option ``transform``."""
        return self._updater.transform.words(self.names)

    @property
    def log(self) -> bool | None:
        """Whether logs are taken, or None if the series differ in that."""
        return self._updater.transform.common_log

    @property
    def diff(self) -> int | None:
        """The order of differences, or None if the series differ in that."""
        return self._updater.transform.common_diff

    @property
    def nobs(self) -> int:
        """The rows absorbed so far, after those that differences and lags take."""
        return self._now.rows - self._updater.lead

    @property
    def recent(self) -> pd.DataFrame:
        """The rows that can still be completed or revised."""
        return self._history.frame()

    @property
    def params(self) -> pd.DataFrame:
        """The current coefficients, like ``vars::Bcoef``.

        Under ``"adaptive"`` they are of the levels or their logs, never of differences.
        """
        terms = term_names(self.names, self.lags, self._updater.terms, self.exog_names)
        params = self._updater.estimates(self._now)[0]
        return pd.DataFrame(params.copy(), labels_for(self.names), labels_for(terms))

    @property
    def coefs(self) -> Array:
        """The current lag matrices, as (lags, k, k)."""
        return lag_matrices(self._updater.estimates(self._now)[0], self.lags)

    @property
    def sigma(self) -> Array:
        """The covariance of the shocks. ``"refit"`` and ``"adaptive"`` update it."""
        return self._updater.estimates(self._now)[1].copy()

    @property
    def noise(self) -> Array:
        """The covariance of the measurement noise."""
        return self._updater.noise.copy()

    @property
    def _updater(self) -> AnyMethod:
        return self._kept.updater

    @property
    def _history(self) -> History:
        return self._kept.history

    @cached_property
    def _now(self) -> MethodState:
        """The method's state after the last row."""
        return self._kept.final_state

    def _write(self, path: Path, overwrite: bool = False) -> None:
        """Save the model, if it can be loaded again. The caller holds the lock."""
        document = self.to_dict()
        try:
            file_format.decode(document)
        except file_format.DECODING_ERRORS as error:
            raise DataError(
                f"This model could not be loaded again ({error}), so it was not saved. "
                "Index the data by plain dates or periods."
            ) from None
        model_file.write_tracked(path, document, self._checksums, overwrite)

    def _contents(self) -> Mapping[str, object]:
        """Return the contents of the model's file."""
        params = self.params
        for_other_programs = {
            "terms": params.columns,
            "params": params.to_numpy(),
            "sigma": self.sigma,
        }
        contents = file_format.encode(self._kept, self.tail)
        return model_file.sealed(contents | plain(for_other_programs))

    def _headline(self) -> str:
        index = self._history.index
        return (
            f"VAR({self.lags}) of {len(self.names)} series in "
            f"{self._updater.transform.describe(self.names)}, with "
            f"{self._updater.terms.describe()}, kept current by '{self.method}'.\n"
            f"It has absorbed {counted(self._now.rows, 'row')}, up to "
            f"{label_at(index, -1)}. Revisions reach back to {label_at(index, 0)}."
        )

    def _table(self) -> pd.DataFrame:
        return self.params
