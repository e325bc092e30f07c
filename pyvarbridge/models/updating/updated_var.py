"""A VAR that is kept current, and can be saved between updates."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.matrices import Array, lag_matrices
from pyvarbridge.core.options import check_count, check_flag, check_number, check_steps
from pyvarbridge.core.tables import labels_for
from pyvarbridge.core.terms import term_names
from pyvarbridge.core.text import counted, quoted
from pyvarbridge.core.time.calendar import Calendar
from pyvarbridge.core.time.index import label_at
from pyvarbridge.io import model_file
from pyvarbridge.io.documents import plain
from pyvarbridge.models.base.forecast import Forecast, fan_levels, label_forecast
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.sample import Sample, exog_on
from pyvarbridge.models.updating import file_format
from pyvarbridge.models.updating.conditions import given_path
from pyvarbridge.models.updating.from_fit import own_rows, start_updating
from pyvarbridge.models.updating.incoming.absorbing import UpdateOptions, absorb
from pyvarbridge.models.updating.kept import KeptModel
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
    """

    # An Updater with its Progress, or a Learner with its Knowledge.
    _updater: Any
    _checkpoint: Any
    _history: History
    tail: int
    last_update: UpdateReport | None = None
    # The checksum last read from or written to each file, shared with later updates.
    _files: dict[Path, str] = field(default_factory=dict)

    @classmethod
    def from_fit(
        cls,
        fit: EstimatedVAR | NoisyVAR,
        *,
        method: str = "state",
        noise: Any = 0.0,
        drift: Any = 0.0,
        prior: Any = "fit",
        tail: int = 24,
    ) -> "UpdatedVAR":
        """Start from a fit, and absorb any incomplete rows that followed its sample.

        Parameters
        ----------
        method
            ``"state"`` keeps the coefficients and filters the state. ``"joint"``
            learns the coefficients too. ``"refit"`` gives what a new fit on all the
            rows would, and needs complete rows. ``"adaptive"`` forecasts best: it takes
            only the fit's data, transforms and terms, and learns the rest.
        noise
            The measurement variance after logs and differences: a number, a diagonal,
            a matrix, or ``"mle"`` to estimate a diagonal one together with sigma.
            ``"joint_mle"`` estimates the coefficients too, as `with_noise` does.
        drift, prior
            For ``"joint"``: the variance of each coefficient's step per row, and
            ``"fit"``, ``"minnesota"``, a `Minnesota` or ``"normal"``. With any prior
            but the fit, the coefficients are learned from the first row on.
        tail
            How many of the latest rows can still be completed or revised.
        """
        if is_joint_mle(noise) and isinstance(fit, EstimatedVAR):
            fit, noise = fit.with_noise(), 0.0
        if isinstance(fit, NoisyVAR):
            if method != "state" or np.any(noise != 0):
                raise DataError(
                    "Estimates that allow for noise bring their own, and only the "
                    "method 'state' keeps them. Leave method and noise out."
                )
            noise, fit = fit.noise, fit._model
        started = start_updating(fit, method, noise, drift, prior)
        return cls._on(fit._problem.sample, *started, tail)

    @classmethod
    def _on(cls, sample: Sample, updater: Any, start: Any, tail: int) -> "UpdatedVAR":
        history = History(
            (*sample.names, *sample.exog.columns),
            sample.data.index,
            own_rows(sample),
            Calendar.of(sample.data.index),
            retired=0,
            digest="",
            size=len(sample.names),
        ).retire(start.rows)
        tail = check_count("tail", tail, 2)
        kept = KeptModel(updater, start, history).with_tail(tail)
        model = cls(updater, kept.checkpoint, kept.history, tail)
        if sample.ragged_end.empty:
            return model
        exog = sample.exog.reindex(sample.ragged_end.index)
        ragged_end = pd.concat([sample.ragged_end, exog], axis=1)
        return model.update(ragged_end, append=True, accept_jumps=True)

    def update(
        self,
        rows: Any,
        *,
        append: bool = False,
        threshold: float = 3.0,
        accept_jumps: bool = False,
        relearn: bool = False,
    ) -> "UpdatedVAR":
        """Return a new model that has absorbed `rows`, in the data's own units.

        A table's columns go by name and its rows by time, so it may repeat known rows.
        An array, or an undated table with `append`, holds the next rows. NaN is a value
        that has not come yet. `last_update` on the result says what changed, and lists
        values more than `threshold` standard deviations from what was expected.
        """
        options = UpdateOptions(
            self.tail,
            check_number("threshold", threshold),
            check_flag("accept_jumps", accept_jumps),
            check_flag("relearn", relearn),
        )
        given = self._history.place(rows, check_flag("append", append))
        kept = KeptModel(self._updater, self._checkpoint, self._history)
        absorbed = absorb(kept, self._now, given, options)
        absorbed.report._warn()
        kept = absorbed.model.with_tail(self.tail)
        model = replace(
            self,
            _updater=kept.updater,
            _checkpoint=kept.checkpoint,
            _history=kept.history,
            last_update=absorbed.report,
        )
        vars(model)["_now"] = absorbed.now
        return model

    def forecast(
        self, steps: int, *, level: float = 0.95, exog: Any = None, given: Any = None
    ) -> Forecast:
        """Forecast the rows after the last, in the data's own units.

        `given` is a path for some series, on which the others are conditioned.
        It is a table, dated or from the first step on, or a dict of lists. NaN is free.
        """
        history, levels = self._history, fan_levels(level)
        index = history.calendar.following(history.index, check_steps(steps))
        known, notes = exog_on(index, exog, self.exog_names), [
            _INTERVALS.get(self.method, KNOWN_COEFFICIENTS)
        ]
        if given is None:
            ahead = self._updater.look_ahead(self._now, known)
        else:
            path = given_path(given, index, self.names, self._updater.log)
            ahead = self._updater.look_back(self._now, np.hstack([path, known]))
            notes.append(
                "They are conditional on "
                f"{counted(int(np.isfinite(path).sum()), 'given value')}."
            )
        return label_forecast(
            normal_path(ahead.expected, ahead.deviation, levels, self._updater.log),
            levels,
            self.recent[self.names],
            index,
            log=self._updater.log,
            notes=tuple(notes),
            engine="native",
        )

    def nowcast(self, *, level: float = 0.95) -> pd.DataFrame:
        """Estimate each missing cell of `recent` from everything that is known.

        There is one row for each such cell, with its ``time``, ``series``,
        ``estimate``, ``lower`` and ``upper``. After logs the estimate is a median.
        """
        history = self._history
        rows, series = np.nonzero(np.isnan(history.values[:, : len(self.names)]))
        first = rows[0] if len(rows) else len(history.values)
        before = self._updater.advance(self._checkpoint, history.values[:first])[0]
        found = self._updater.look_back(before, history.values[first:])
        cells = rows - first, series
        log = np.broadcast_to(self._updater.log, len(self.names))[series]
        path = normal_path(
            found.expected[cells], found.deviation[cells], fan_levels(level), log
        )
        return pd.DataFrame(
            {
                "time": history.index[rows],
                "series": [self.names[column] for column in series],
                "estimate": path.mean,
                "lower": path.lower[-1],
                "upper": path.upper[-1],
            }
        )

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the model as JSON, in one step.

        If the model came from this file and someone has saved another since, this
        raises `ConflictError` unless `overwrite` is true.
        """
        with model_file.locked(Path(path)):
            self._write(Path(path), overwrite)

    def plot(self, *, steps: int = 5, exog: Any = None) -> "Figure":
        """Draw the recent rows and the next `steps`.

        Without `exog`, any exogenous series stay at their last values.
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
    def method(self) -> str:
        return self._updater.method

    @property
    def names(self) -> list[Hashable]:
        return list(self._history.columns[: self._updater.size])

    @property
    def exog_names(self) -> list[Hashable]:
        return list(self._history.columns[self._updater.size :])

    @property
    def lags(self) -> int:
        return self._updater.lags

    @property
    def transforms(self) -> dict[Hashable, str]:
        """As on a fit, and so are `log` and `diff`."""
        return self._updater.transform.words(self.names)

    @property
    def log(self) -> bool | None:
        return self._updater.transform.common_log

    @property
    def diff(self) -> int | None:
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
        """The coefficients as they now stand, like ``vars::Bcoef``.

        Under ``"adaptive"`` they are of the levels or their logs, never of differences.
        """
        terms = term_names(self.names, self.lags, self._updater.terms, self.exog_names)
        params = self._updater.estimates(self._now)[0]
        return pd.DataFrame(params.copy(), labels_for(self.names), labels_for(terms))

    @property
    def coefs(self) -> Array:
        return lag_matrices(self._updater.estimates(self._now)[0], self.lags)

    @property
    def sigma(self) -> Array:
        """The covariance of the shocks. ``"refit"`` and ``"adaptive"`` update it."""
        return self._updater.estimates(self._now)[1].copy()

    @property
    def noise(self) -> Array:
        return self._updater.noise.copy()

    @cached_property
    def _now(self) -> Any:
        return self._updater.advance(self._checkpoint, self._history.values)[0]

    def _write(self, path: Path, overwrite: bool = False) -> None:
        document, key = self.to_dict(), path.resolve()
        try:
            file_format.decode(document)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise DataError(
                f"This model could not be loaded again ({error}), so it was not saved. "
                "Index the data by plain dates or periods."
            ) from None
        expected = None if overwrite else self._files.get(key)
        model_file.write_document(path, document, expected)
        self._files[key] = document["checksum"]

    def _contents(self) -> Mapping[str, Any]:
        parts = file_format.encode(
            self._updater, self._checkpoint, self._history, self.tail
        )
        params = self.params
        now = {
            "terms": params.columns,
            "params": params.to_numpy(),
            "sigma": self.sigma,
        }
        return model_file.sealed(parts | plain(now))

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


def load(path: str | os.PathLike[str]) -> UpdatedVAR:
    """Open a model that `UpdatedVAR.save` or ``pyvarbridge fit`` wrote."""
    path = Path(path)
    document = model_file.read_document(path)
    try:
        parts = file_format.decode(document)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise model_file.damaged(path, f"{type(error).__name__} {error}") from None
    return UpdatedVAR(*parts, _files={path.resolve(): document["checksum"]})


def update_file(
    path: str | os.PathLike[str],
    rows: Any,
    *,
    append: bool = False,
    threshold: float = 3.0,
    accept_jumps: bool = False,
    relearn: bool = False,
) -> UpdatedVAR:
    """Load, update and save a model as one step. Simultaneous calls take turns."""
    path = Path(path)
    model_file.read_document(path)  # A wrong path should leave no lock file behind.
    with model_file.locked(path):
        model = load(path).update(
            rows,
            append=append,
            threshold=threshold,
            accept_jumps=accept_jumps,
            relearn=relearn,
        )
        if model.last_update is not None and model.last_update.changed:
            model._write(path)
    return model
