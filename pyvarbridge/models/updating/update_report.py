"""What one update did to a model."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataWarning, SurpriseWarning, warn
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.text import counted, listed
from pyvarbridge.core.time.index import label_at, labels_of, marked_times
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.updating.recent_rows import Merge

# A surprise of so many standard deviations may well be a change of base.
_EXTREME = 10.0


@dataclass(frozen=True, eq=False, repr=False)
class UpdateReport(Result):
    """What the last `update` found. It is not saved with the model.

    `added` are the new periods, and `skipped` those among them that had no row.
    `known` counts the given rows that changed nothing, `older` of which lie before
    `revisable_from`; `older_differ` says whether those were revised, and is None if
    that cannot be told. `filled` lists late values, `revised` changed ones, and
    `surprises` those with a large standardised innovation `z`.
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
    _method: str = ""
    _can_relearn: bool = False
    # The spacing of each series that the adaptive method cannot learn from.
    _sparse: dict[str, str] = field(default_factory=dict)

    @property
    def changed(self) -> bool:
        parts = self.added, self.filled, self.revised, self.withdrawn
        return self.relearned or any(len(part) for part in parts)

    @property
    def summary(self) -> str:
        """What was absorbed, in sentences."""
        said = [] if self.changed else ["Nothing is new."]
        if len(self.added):
            ends = dict.fromkeys(label_at(self.added, end) for end in (0, -1))
            said.append(
                f"Added {counted(len(self.added), 'row')}: {' to '.join(ends)}."
            )
        if len(self.filled):
            late = listed(
                (f"{r.series} at {r.time}" for r in self.filled.itertuples()), most=5
            )
            said.append(f"Filled in {counted(len(self.filled), 'late value')}: {late}.")
        if len(self.revised):
            said.append(f"Absorbed {counted(len(self.revised), 'revision')}.")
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
        return [text for _, text in self._cautions()]

    def _cautions(self) -> list[tuple[type[Warning], str]]:
        said: list[tuple[type[Warning], str]] = []
        if len(self.withdrawn):
            times = listed(labels_of(self.withdrawn), most=5)
            text = (
                f"Took back {times}: the table has the same values under an earlier "
                "year, so the year was mistyped."
            )
            said.append((DataWarning, text))
        for name, change in self.rebased.items():
            text = (
                f"{str(name)!r} is on another base or in other units: it is {change}. "
                "The model has moved to these units, and so have its forecasts."
            )
            said.append((DataWarning, text))
        for name, spacing in self._sparse.items():
            text = (
                f"Of late, {name!r} {spacing}. The adaptive method learns nothing "
                "about a series until it has values in two rows running. If it stays "
                "so, fit the model again at that frequency."
            )
            said.append((DataWarning, text))
        if len(self.skipped):
            periods = listed(labels_of(self.skipped), most=5)
            said.append((DataWarning, f"No row for {periods}: taken as missing."))
        revised = self.revised
        if self.rebased:
            revised = revised[[name not in self.rebased for name in revised["series"]]]
        if len(revised):
            cells = (
                f"{row.series} at {row.time} from {row.old:.10g} to {row.new:.10g}"
                for row in revised.itertuples()
            )
            said.append((DataWarning, f"Revised {listed(cells, most=5)}."))
        if self.older_differ and self.relearned and not self.rebased:
            text = (
                f"Rows before {self.revisable_from} differ from those that the model "
                "had absorbed, so it was learned again from this history."
            )
            if self._method == "state":
                text += (
                    " It keeps the estimates of its fit, so fit it again if the units "
                    "are not those of that fit."
                )
            said.append((DataWarning, text))
        if self.older_differ and not self.relearned:
            text = (
                f"Rows before {self.revisable_from} differ from those that the model "
                "has absorbed. Revisions reach back only to there, so these were "
                "ignored. Fit the model again to take them in."
            )
            if self._can_relearn:
                text += " Or use --relearn (relearn=True in Python)."
            said.append((DataWarning, text))
        if (
            self.older == self.known > 0
            and self.older_differ is None
            and not self.changed
        ):
            text = (
                f"Every row given lies before {self.revisable_from}, which is as far "
                "back as values can be absorbed. Correct the dates if they are "
                "mistyped, or fit the model again to take the rows in."
            )
            said.append((DataWarning, text))
        if len(self.surprises):
            cells = (
                f"{row.series} at {row.time} is {row.value:.6g} where "
                f"{row.expected:.6g} was expected (z = {row.z:+.1f})"
                for row in self.surprises.itertuples()
            )
            text = f"Surprising: {listed(cells, most=5)}."
            if self.surprises["z"].abs().max() > _EXTREME:
                text += (
                    " If a series has moved to another base, update the model with the "
                    "whole history on that base."
                )
            said.append((SurpriseWarning, text))
        return said

    def _warn(self) -> None:
        for category, text in self._cautions():
            warn(text, category)

    def _contents(self) -> Mapping[str, Any]:
        tables = ("filled", "revised", "surprises")
        records = {name: getattr(self, name).to_dict("records") for name in tables}
        return {"changed": self.changed, **super()._contents(), **records}

    def _headline(self) -> str:
        return "\n".join([self.summary, *self.cautions])


def describe_update(
    merge: Merge, expected: Array, z: Array, threshold: float
) -> UpdateReport:
    """`expected` and `z` are each recent value's forecast and standardised error."""
    after, old, fresh = merge.history, merge.old, merge.fresh
    new = after.values

    def cells(where: Any, **columns: Any) -> pd.DataFrame:
        rows, series = where.nonzero()
        if not len(rows):
            return _no_cells(*columns).copy(deep=False)
        return pd.DataFrame(
            {
                "time": labels_of(after.index[rows]),
                "series": [after.columns[column] for column in series],
                **{name: values[rows, series] for name, values in columns.items()},
            }
        )

    given, blank = merge.places[merge.places >= 0], np.isnan(old)
    surprising = fresh[:, : after.size] & np.isfinite(z) & (np.abs(z) > threshold)
    return UpdateReport(
        added=marked_times(after.index, ~merge.kept),
        skipped=marked_times(after.index, merge.skipped),
        known=len(merge.places) - int(np.count_nonzero(merge.touched[given])),
        older=len(merge.places) - len(given),
        older_differ=merge.older_differ,
        revisable_from=label_at(after.index, 0),
        filled=cells(fresh & merge.kept[:, None] & blank, value=new),
        revised=cells(fresh & ~blank, old=old, new=new),
        surprises=cells(surprising, value=new, expected=expected, z=z),
    )


@cache
def _no_cells(*columns: str) -> pd.DataFrame:
    return pd.DataFrame({name: np.empty(0) for name in ("time", "series", *columns)})
