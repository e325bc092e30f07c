"""An estimated mixed-frequency model, and what it expects of any cell of a table."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.tables import labels_for
from pyvarbridge.core.text import quoted
from pyvarbridge.core.transforms import logged
from pyvarbridge.filters.banded import Conditional, WhitenedVAR, condition
from pyvarbridge.models.base.sample import check_positive
from pyvarbridge.models.nowcast.forms import SeriesForm
from pyvarbridge.models.nowcast.indicators import CALMING

#: A row of the table, and a series. Of a slower series, the period that ends there.
Cell: TypeAlias = tuple[pd.Period, Hashable]


class Moments(NamedTuple):
    """The mean and the covariance of some cells, after logs."""

    mean: Array
    cov: Array


@dataclass(frozen=True, eq=False)
class MixedModel:
    """One Gaussian VAR for every series in every row, seen or not.

    After logs, a series is its `baseline` plus its `scale` times a standardized level.
    `process` is the VAR of those levels. It has a column for each of `forms`, and then
    one for each passing noise. Its rows begin at `start`, as the baseline's do, and run
    a little past the data. From there the baseline repeats its last year, moved up by
    `yearly_drift`, and the intercepts keep their last value.
    """

    forms: tuple[SeriesForm, ...]
    start: pd.Period
    baseline: Array
    yearly_drift: Array
    scale: Array
    process: WhitenedVAR
    notes: tuple[str, ...]

    @property
    def names(self) -> list[Hashable]:
        """The series, in the table's order."""
        return [form.name for form in self.forms]

    @property
    def logged(self) -> tuple[bool, ...]:
        """Whether each series is modelled in logs."""
        return tuple(form.log for form in self.forms)

    @property
    def spans(self) -> np.ndarray:
        """The number of rows that a value is the mean of, for the process' columns."""
        spans = np.ones(self.process.coefs.shape[1], dtype=np.intp)
        spans[: len(self.forms)] = [form.span for form in self.forms]
        return spans

    def column_of(self, name: Hashable) -> int:
        """Return the position of a series."""
        names = [str(one) for one in self.names]
        if str(name) not in names:
            raise DataError(
                f"The model has no series {str(name)!r}. Choose from {quoted(names)}."
            )
        return names.index(str(name))

    def form_of(self, name: Hashable) -> SeriesForm:
        """Return how a series enters the model."""
        return self.forms[self.column_of(name)]

    def given(self, table: pd.DataFrame, last: pd.Period) -> "Expectation":
        """Return the distribution of the rows up to `last`, given a joined table."""
        rows = max(last, table.index[-1]).ordinal - self.start.ordinal + 1
        observed = self.standardized(table, rows)
        levels = condition(self.process_over(rows), observed, self.spans)
        return Expectation(self, self.baseline_over(rows), levels)

    def moments(self, table: pd.DataFrame, cells: Sequence[Cell]) -> Moments:
        """Return the mean and covariance of `cells` after logs, given a table."""
        return self.given(table, max(row for row, _ in cells)).moments(cells)

    def means(self, table: pd.DataFrame, cells: Sequence[Cell]) -> Array:
        """Return the mean of `cells` after logs. It is linear in the logged table."""
        return self.given(table, max(row for row, _ in cells)).means(cells)

    def standardized(self, table: pd.DataFrame, rows: int) -> Array:
        """Return a table's values as the process sees them, for `rows` rows."""
        frame = table.set_axis(labels_for([str(name) for name in table]), axis=1)
        frame = frame.reindex(
            index=pd.period_range(self.start, periods=rows),
            columns=[str(name) for name in self.names],
        )
        check_positive(frame, self.logged)
        values = logged(frame.to_numpy(dtype=np.float64), self.logged)
        baseline = self.baseline_over(rows)
        observed = np.full((rows, len(self.spans)), np.nan)
        for column, form in enumerate(self.forms):
            ends = form.ends(frame.index)
            if not np.isnan(np.delete(values[:, column], ends)).all():
                raise DataError(
                    f"{str(form.name)!r} has a value in a row that does not end one of "
                    "its periods. Put each value in its period's last row."
                )
            ends = ends[ends >= form.span - 1]
            usual = _means_up_to(baseline[:, column], ends, form.span)
            observed[ends, column] = (values[ends, column] - usual) / self.scale[column]
        return observed

    def baseline_over(self, rows: int) -> Array:
        """Return the baseline of the first `rows` rows."""
        per_year = self.forms[0].per_year
        beyond = np.maximum(0, np.arange(rows) - len(self.baseline) + 1)
        years = -(-beyond // per_year)
        repeated = self.baseline[np.arange(rows) - per_year * years]
        return repeated + np.outer(years, self.yearly_drift)

    def process_over(self, rows: int) -> WhitenedVAR:
        """Return the process for the first `rows` rows. Turbulence dies away."""
        process = self.process
        times = np.arange(rows)
        nearest = np.minimum(times, len(process.volatility) - 1)
        decay = CALMING ** ((times - nearest) / self.forms[0].per_year)
        return WhitenedVAR(
            coefs=process.coefs,
            intercepts=process.intercepts[
                np.minimum(times, len(process.intercepts) - 1)
            ],
            volatility=1 + (process.volatility[nearest] - 1) * decay,
        )


@dataclass(frozen=True, eq=False)
class Expectation:
    """The distribution of every series in every row, given one table."""

    model: MixedModel
    baseline: Array
    levels: Conditional

    @property
    def values(self) -> Array:
        """The expected value of each series in each single row, after logs."""
        standardized = self.levels.mean[:, : len(self.model.forms)]
        return self.baseline + self.model.scale * standardized

    def means(self, cells: Sequence[Cell]) -> Array:
        """Return the mean of each cell, after logs."""
        values = self.values
        return np.array(
            [
                values[end - span + 1 : end + 1, column].mean()
                for end, column, span in zip(*self.places(cells))
            ]
        )

    def root(self, cells: Sequence[Cell]) -> Array:
        """Return U, where U'U is the covariance of the cells after logs."""
        ends, columns, spans = self.places(cells)
        return self.levels.root(ends, columns, spans) * self.model.scale[columns]

    def moments(self, cells: Sequence[Cell]) -> Moments:
        """Return the mean and the covariance of the cells, after logs."""
        root = self.root(cells)
        return Moments(self.means(cells), root.T @ root)

    def places(
        self, cells: Sequence[Cell]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each cell's last row, its column, and its number of rows."""
        model = self.model
        column_of = {name: model.column_of(name) for name in {x for _, x in cells}}
        ends = np.array([row.ordinal for row, _ in cells]) - model.start.ordinal
        columns = np.array([column_of[name] for _, name in cells])
        spans = model.spans[columns]
        if (ends < spans - 1).any():
            raise DataError(
                f"The model begins in {model.start}. Ask for a later period."
            )
        return ends, columns, spans


def _means_up_to(values: Array, ends: np.ndarray, span: int) -> Array:
    return values[ends[:, None] - np.arange(span)].mean(axis=1)
