"""What one update did to a model."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataWarning, SurpriseWarning, warn
from pyvarbridge.core.text import counted, listed
from pyvarbridge.core.time.index import label_at, labels_of, marked_times
from pyvarbridge.core.transforms import unlogged
from pyvarbridge.filters.tracker import Steps
from pyvarbridge.filters.updating import Updater
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.updating.recent_rows import Merge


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

    @property
    def changed(self) -> bool:
        return bool(len(self.added) or len(self.filled) or len(self.revised))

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
        if self.known:
            said.append(f"Skipped {counted(self.known, 'known row')}.")
        if self.older and self.older_differ is None:
            said.append(f"Those before {self.revisable_from} were not compared.")
        return " ".join(said)

    @property
    def cautions(self) -> list[str]:
        return [text for _, text in self._cautions()]

    def _cautions(self) -> list[tuple[type[Warning], str]]:
        said: list[tuple[type[Warning], str]] = []
        if len(self.skipped):
            periods = listed(labels_of(self.skipped), most=5)
            said.append((DataWarning, f"No row for {periods}: taken as missing."))
        if len(self.revised):
            cells = (
                f"{row.series} at {row.time} from {row.old:.10g} to {row.new:.10g}"
                for row in self.revised.itertuples()
            )
            said.append((DataWarning, f"Revised {listed(cells, most=5)}."))
        if self.older_differ:
            text = (
                f"Rows before {self.revisable_from} differ from those that the model "
                "has absorbed. Revisions reach back only to there, so these were "
                "ignored. Fit the model again to take them in."
            )
            said.append((DataWarning, text))
        if (
            self.older == self.known > 0
            and self.older_differ is None
            and not self.changed
        ):
            text = (
                f"Every row given lies before {self.revisable_from}, which is as far "
                "back as values can be absorbed. Fit the model again to take them in."
            )
            said.append((DataWarning, text))
        if len(self.surprises):
            cells = (
                f"{row.series} at {row.time} is {row.value:.6g} where "
                f"{row.expected:.6g} was expected (z = {row.z:+.1f})"
                for row in self.surprises.itertuples()
            )
            said.append((SurpriseWarning, f"Surprising: {listed(cells, most=5)}."))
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
    updater: Updater, merge: Merge, steps: Steps, threshold: float
) -> UpdateReport:
    """`steps` gave expectations for the last rows, and for all that have changed."""
    after, old, fresh = merge.history, merge.old, merge.fresh
    new, first = after.values, len(old) - len(steps.expected)
    z, expected = np.zeros((2, len(new), updater.size))
    with np.errstate(all="ignore"):
        z[first:] = (updater.levels(new[first:]) - steps.expected) / steps.deviation
        expected[first:] = unlogged(steps.expected, updater.log)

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
    skipped = ~merge.kept
    skipped[given] = False
    surprising = fresh[:, : updater.size] & np.isfinite(z) & (np.abs(z) > threshold)
    return UpdateReport(
        added=marked_times(after.index, ~merge.kept),
        skipped=marked_times(after.index, skipped),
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
