"""What one update did to a model, as tables and in words."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataWarning, SurpriseWarning, warn
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import Method
from pyvarbridge.core.text import counted, listed
from pyvarbridge.core.time.index import label_at, labels_of
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.updating.recent_rows import History

# A surprise of so many standard deviations may well be a change of base.
_EXTREME = 10.0


class _Caution(NamedTuple):
    text: str
    category: type[Warning] = DataWarning


@dataclass(frozen=True, eq=False, repr=False)
class UpdateReport(Result):
    """What the last `UpdatedVAR.update` found. It is not saved with the model.

    Attributes
    ----------
    added
        The new periods.
    skipped
        Those among them for which no row was given.
    known
        How many of the given rows changed nothing.
    older
        How many of the given rows lie before `revisable_from`.
    older_differ
        Whether those differ from the rows that the model had absorbed. It is None if
        that cannot be told, because the table did not hold them all.
    revisable_from
        The first period that a revision could reach.
    filled
        The late values, with their ``time``, ``series`` and ``value``.
    revised
        The changed values, with their ``time``, ``series``, ``old`` and ``new``.
    surprises
        The values that were far from what was ``expected``. ``z`` is the distance in
        standard deviations.
    withdrawn
        The periods whose rows were taken back, because their year was mistyped.
    relearned
        Whether the model was learned again from its first row.
    rebased
        For each series that has moved to other units, how they differ from the old.
    """

    added: pd.Index
    skipped: pd.Index
    known: int
    older: int
    older_differ: bool | None
    revisable_from: str
    filled: pd.DataFrame
    revised: pd.DataFrame
    surprises: pd.DataFrame
    withdrawn: pd.Index = field(default_factory=lambda: pd.RangeIndex(0))
    relearned: bool = False
    rebased: dict[Hashable, str] = field(default_factory=dict)
    # These two decide which remedy a caution gives.
    _method: Method = "state"
    _can_relearn: bool = False
    # The spacing of each series that the adaptive method cannot learn from.
    _sparse: dict[str, str] = field(default_factory=dict)
    # Whether days or weeks came, which may not yet show in any monthly mean.
    _has_new_days: bool = False

    @property
    def changed(self) -> bool:
        """Whether the update changed the model."""
        parts = self.added, self.filled, self.revised, self.withdrawn
        return self.relearned or self._has_new_days or any(len(part) for part in parts)

    @property
    def summary(self) -> str:
        """What was absorbed, in sentences."""
        said = [] if self.changed else ["Nothing is new."]
        if len(self.added):
            span = label_at(self.added, 0)
            if len(self.added) > 1:
                span += f" to {label_at(self.added, -1)}"
            said.append(f"Added {counted(len(self.added), 'row')}: {span}.")
        if len(self.filled):
            cells = [f"{row.series} at {row.time}" for row in self.filled.itertuples()]
            late_values = counted(len(cells), "late value")
            said.append(f"Filled in {late_values}: {listed(cells, most=5)}.")
        if len(self.revised):
            said.append(f"Absorbed {counted(len(self.revised), 'revision')}.")
        if self._has_new_days:
            said.append("Kept the new daily or weekly values.")
        if len(self.withdrawn):
            said.append(f"Took back {counted(len(self.withdrawn), 'row')}.")
        if self.relearned:
            said.append("Learned the model again from the whole history.")
        elif self.known:
            said.append(f"Skipped {counted(self.known, 'known row')}.")
        if self.older and self.older_differ is None:
            said.append(f"Those before {self.revisable_from} were not compared.")
        return " ".join(said)

    @property
    def cautions(self) -> list[str]:
        """The text of each warning that the update gave."""
        return [caution.text for caution in self._cautions()]

    def _warn(self) -> None:
        for caution in self._cautions():
            warn(caution.text, caution.category)

    def _cautions(self) -> Iterator[_Caution]:
        """Yield all that the user should be warned of."""
        if len(self.withdrawn):
            yield _Caution(
                f"Took back {listed(labels_of(self.withdrawn), most=5)}: the table has "
                "the same values under an earlier year, so the year was mistyped."
            )
        for name, change in self.rebased.items():
            yield _Caution(
                f"{str(name)!r} is on another base or in other units: it is {change}. "
                "The model has moved to these units, and so have its forecasts."
            )
        for name, spacing in self._sparse.items():
            yield _Caution(
                f"Of late, {name!r} {spacing}. The adaptive method learns nothing "
                "about a series until it has values in two rows running. If it stays "
                "so, fit the model again at that frequency."
            )
        if len(self.skipped):
            periods = listed(labels_of(self.skipped), most=5)
            yield _Caution(f"No row for {periods}: taken as missing.")
        yield from self._about_revisions()
        yield from self._about_older_rows()
        yield from self._about_surprises()

    def _about_revisions(self) -> Iterator[_Caution]:
        """List the revisions, except those of a series that was rebased."""
        if not len(self.revised):
            return
        cells = [
            f"{row.series} at {row.time} from {row.old:.10g} to {row.new:.10g}"
            for row in self.revised.itertuples()
            if row.series not in self.rebased
        ]
        if cells:
            yield _Caution(f"Revised {listed(cells, most=5)}.")

    def _about_older_rows(self) -> Iterator[_Caution]:
        """Say what became of given rows that lie before the recent ones."""
        differ = f"Rows before {self.revisable_from} differ from those that the model"
        if self.older_differ and not self.relearned:
            text = (
                f"{differ} has absorbed. Revisions reach back only to there, so these "
                "were ignored. Fit the model again to take them in."
            )
            if self._can_relearn:
                text += " Or use --relearn (relearn=True in Python)."
            yield _Caution(text)
        elif self.older_differ and not self.rebased:
            text = f"{differ} had absorbed, so it was learned again from this history."
            if self._method == "state":
                text += (
                    " It keeps the estimates of its fit, so fit it again if the units "
                    "are not those of that fit."
                )
            yield _Caution(text)
        all_are_older = 0 < self.older == self.known
        if all_are_older and self.older_differ is None and not self.changed:
            yield _Caution(
                f"Every row given lies before {self.revisable_from}, which is as far "
                "back as values can be absorbed. Correct the dates if they are "
                "mistyped, or fit the model again to take the rows in."
            )

    def _about_surprises(self) -> Iterator[_Caution]:
        """List the surprises. An extreme one may be a new base, so name that remedy."""
        if not len(self.surprises):
            return
        cells = [
            f"{row.series} at {row.time} is {row.value:.6g} where "
            f"{row.expected:.6g} was expected (z = {row.z:+.1f})"
            for row in self.surprises.itertuples()
        ]
        text = f"Surprising: {listed(cells, most=5)}."
        if self.surprises["z"].abs().max() > _EXTREME:
            text += (
                " If a series has moved to another base, update the model with the "
                "whole history on that base."
            )
        yield _Caution(text, SurpriseWarning)

    def _contents(self) -> Mapping[str, object]:
        return {
            "changed": self.changed,
            **super()._contents(),
            "filled": self.filled.to_dict("records"),
            "revised": self.revised.to_dict("records"),
            "surprises": self.surprises.to_dict("records"),
        }

    def _headline(self) -> str:
        return "\n".join([self.summary, *self.cautions])


def list_cells(history: History, marks: np.ndarray, **columns: Array) -> pd.DataFrame:
    """Return a row for each marked cell: its time, its series, and its `columns`."""
    rows, series = marks.nonzero()
    if not len(rows):
        return _no_cells(*columns).copy(deep=False)
    table: dict[str, object] = {
        "time": labels_of(history.index[rows]),
        "series": [history.columns[column] for column in series],
    }
    for name, values in columns.items():
        table[name] = values[rows, series]
    return pd.DataFrame(table)


@cache
def _no_cells(*columns: str) -> pd.DataFrame:
    """Most updates have no such cells, and pandas is slow to make an empty table."""
    return pd.DataFrame({name: np.empty(0) for name in ("time", "series", *columns)})
