"""Compare a Python value with R's: numbers, shapes, times and the order of names."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.workflow.port.recording.values import RValue
from pyvarbridge.workflow.port.translation import from_r
from pyvarbridge.workflow.port.translation.calls import as_list
from pyvarbridge.workflow.port.translation.helpers.series import decimal_years
from pyvarbridge.workflow.port.translation.helpers.tables import as_texts
from pyvarbridge.workflow.port.translation.models.builders import MATRICES
from pyvarbridge.workflow.port.translation.parts import PARTS, Part, filled
from pyvarbridge.workflow.port.translation.scope import Scope, running_python
from pyvarbridge.workflow.port.translation.terms import (
    Form,
    Term,
    Untranslatable,
    Value,
    is_timed,
)

#: A script calls R on its data as they are, which can cost R half of its digits.
TOLERANCE = 1e-6
#: A gap in log-likelihood that is more than two optimisers' rounding.
NOTABLE = 1e-2
# Nothing is computed from these parts of a model, as it is from the estimates.
_SIDE_RESULTS = {"cval", "pval", "Ase", "Bse", "LR", "LRover"}
_ESTIMATES = {"teststat", "A", "B", "SR"}
_NUMBER_TYPES = ("floating", "integer", "mixed-integer-float", "boolean", "empty")
_NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[-+]?\d+)?)")


@dataclass(frozen=True)
class Difference:
    """The largest difference in one quantity, relative to its scale.

    Where the two cannot be laid side by side, it is infinite and `misfit` says why.
    """

    label: str
    size: float
    tolerance: float
    misfit: str = ""

    @property
    def is_too_large(self) -> bool:
        return self.size > self.tolerance


@dataclass
class Comparison:
    """Collects differences. `drawn` names the parts that are random."""

    scope: Scope
    tolerance: float = TOLERANCE
    roots: bool = False
    differences: list[Difference] = field(default_factory=list)
    drawn: list[str] = field(default_factory=list)

    @property
    def wrong(self) -> list[Difference]:
        return [one for one in self.differences if one.is_too_large]

    @property
    def worst(self) -> Difference | None:
        if not self.differences:
            return None
        return max(self.differences, key=lambda one: one.size / one.tolerance)

    @property
    def has_misfit(self) -> bool:
        return any(one.misfit for one in self.differences)

    @property
    def wrong_parts(self) -> set[str]:
        """The names of the parts of a model that differ."""
        return {name for one in self.wrong for name in one.label.split("$")}

    def can_follow_from(self, parts: set[str], names: Iterable[str] = ()) -> bool:
        """Tell whether an earlier difference in a model's `parts` can explain this one.

        `names` are those in the code, which may take such a part.
        """
        side_results = parts & _SIDE_RESULTS
        if self.has_misfit or not side_results or parts & _ESTIMATES:
            return not self.has_misfit
        is_same_part = all(
            side_results & set(one.label.split("$")) for one in self.wrong
        )
        return is_same_part or bool(side_results.intersection(names))

    def compare(self, value: Value, form: Form, r: RValue, label: str) -> None:
        if not from_r.is_complete(r) or form.kind == "display":
            return
        if not r:
            if value is not None and np.size(value) and not isinstance(value, dict):
                self._misfit(label, "R's is NULL")
            return
        term = as_list(
            self.scope, self.scope.known(self.scope.tree_of("_"), value, form)
        )
        if term.kind == "dlm":
            self._compare_dlm(term.value, r, label)
        elif term.kind == "dlmMLE":
            self._compare_maximum(term.value, r, label)
        elif term.kind == "acf":
            self.compare(value, Form(), r["acf"], label)
        elif term.kind in PARTS:
            self._compare_model(term, r, label)
        elif r.inherits("data.frame") and term.is_table:
            self._compare_frame(term.value, r, label)
        elif r.is_list:
            self._compare_list(term, r, label)
        else:
            self._compare_cells(term.value, from_r.python_value(r), label)

    def compare_text(
        self, values: list[Value], theirs: list[RValue], label: str
    ) -> None:
        """Compare the numbers in the pieces of a message."""
        others = [from_r.python_value(one) for one in theirs]
        self._compare_numbers(_numbers_in(values), _numbers_in(others), label)

    def _misfit(self, label: str, why: str) -> None:
        self.differences.append(Difference(label, np.inf, self.tolerance, why))

    def _compare_model(self, model: Term, r: RValue, label: str) -> None:
        before = len(self.differences)
        for name, part in PARTS[model.kind].items():
            if not r[name] or not part.compared:
                continue
            try:
                value = self.scope.term(filled(part.code, model)).value
            except Untranslatable:  # This result has no such part.
                continue
            if value is not None:
                self._compare_part(value, part, r[name], f"{label}${name}".lstrip("$"))
        if len(self.differences) == before:
            self._misfit(label, f"R's is no {model.kind}")

    def _compare_part(self, value: Value, part: Part, r: RValue, label: str) -> None:
        form = Form(part.form) if isinstance(part.form, str) else part.form
        inner = Comparison(self.scope, self.tolerance, self.roots or part.roots)
        if isinstance(value, dict) and set(r.names) < set(value) and r.names:
            value = {name: value[name] for name in r.names}  # The script chose some.
        if part.where_known and not np.nan_to_num(r.numbers).any():
            return
        if part.leading:
            r = RValue.of_numbers(r.numbers[..., : np.shape(value)[-1]])
        if part.trailing:
            theirs = r.numbers if r.numbers.ndim == 1 else np.abs(r.numbers).max(axis=1)
            value = value if r.numbers.ndim == 1 else np.abs(value)
            r = RValue.of_numbers(theirs[-len(value) :])
        inner.compare(value, form, r, label)
        self.drawn += [label] if part.random else inner.drawn
        self.differences += [x for x in inner.differences if not part.random]

    def _compare_dlm(self, model: Value, r: RValue, label: str) -> None:
        with running_python():
            theirs = from_r.python_model(r)
        for key, name in MATRICES.items():
            pair = [getattr(model, name), getattr(theirs, name)]
            if (
                pair[0].ndim != pair[1].ndim
                and pair[0].shape[-2:] == pair[1].shape[-2:]
            ):
                pair = list(np.broadcast_arrays(*pair))
            self._compare_numbers(pair[0], pair[1], f"{label}${key}".lstrip("$"))

    def _compare_maximum(self, found: dict[str, Value], r: RValue, label: str) -> None:
        theirs = r["value"].numbers
        with running_python():
            there = found["objective"](r["par"].numbers.copy())
        scale = max(abs(there), 100)
        size = abs(there - theirs.item()) / scale
        self.differences += [
            Difference(
                "log-likelihood at R's estimates", size, min(self.tolerance, 1e-3)
            ),
            Difference("maximum", abs(found["value"] - there), NOTABLE),
        ]

    def _compare_frame(self, table: pd.DataFrame, r: RValue, label: str) -> None:
        theirs = from_r.python_value(r)
        if table.shape != theirs.shape:
            self._misfit(label, f"its shape is {table.shape}, and R's {theirs.shape}")
            return
        self._compare_names(table.columns, theirs.columns, label)
        for place in range(table.shape[1]):
            ours, other = (
                x.iloc[:, place].reset_index(drop=True) for x in (table, theirs)
            )
            self._compare_cells(ours, other, label)

    def _compare_list(self, term: Term, r: RValue, label: str) -> None:
        value = term.value
        is_partial = (
            not r.inherits("list") or "statistic" in r.names or "vectors" in r.names
        )
        if isinstance(value, dict) and r.names and is_partial:
            shared = [name for name in value if r[name]]
            if not shared:
                self._misfit(label, "its parts are not R's")
            for name in shared:
                self.compare(
                    value[name],
                    term.form.part(name),
                    r[name],
                    f"{label}${name}".lstrip("$"),
                )
            return
        if not isinstance(value, (dict, list)) or len(value) != len(r.parts):
            self._misfit(label, f"R's is a list of {len(r.parts)}")
            return
        if isinstance(value, dict):
            self._compare_names(pd.Index(list(value)), pd.Index(r.names), label)
        keys = list(value) if isinstance(value, dict) else range(len(value))
        if r.type == "stack":
            self._compare_cells(
                np.moveaxis(np.array([value[x] for x in keys]), 0, -1), r.numbers, label
            )
            return
        for key, part in zip(keys, r):
            name = f"{label}${key}".lstrip("$") if isinstance(key, str) else label
            self.compare(value[key], term.form.part(key), part, name)

    def _compare_names(self, ours: pd.Index, theirs: pd.Index, label: str) -> None:
        """Names may be spelled otherwise, but none may stand in another's place."""
        known = {
            name for name in theirs.drop_duplicates(keep=False) if isinstance(name, str)
        }
        if any(mine != other and mine in known for mine, other in zip(ours, theirs)):
            self._misfit(label, "its names are in another order than R's")

    def _compare_cells(self, ours: Value, theirs: Value, label: str) -> None:
        if isinstance(ours, dict) or ours is None and np.size(theirs):
            self._misfit(label, "it is of another kind than R's")
            return
        ours = [] if ours is None else ours
        shapes = [tuple(n for n in np.shape(x) if n != 1) for x in (ours, theirs)]
        if not np.size(ours) and not np.size(theirs):
            return
        if shapes[0] != shapes[1]:
            self._misfit(
                label, f"its shape is {np.shape(ours)}, and R's {np.shape(theirs)}"
            )
            return
        self._compare_labels(ours, theirs, label)
        mine, other = (_plain_cells(x).reshape(shapes[0]) for x in (ours, theirs))
        if mine.dtype != object and other.dtype != object:
            self._compare_numbers(mine, other, label)
        elif (mine.dtype == object) != (other.dtype == object) and not pd.isna(
            other
        ).all():
            self._misfit(label, "only one of the two is text")
        elif np.array_equal(mine, other):
            self.differences.append(Difference(label, 0.0, self.tolerance))
        else:
            self._compare_texts(as_texts(mine.ravel()), as_texts(other.ravel()), label)

    def _compare_labels(self, ours: Value, theirs: Value, label: str) -> None:
        tables = (pd.Series, pd.DataFrame)
        if isinstance(theirs, tables) and _has_times(theirs):
            if not isinstance(ours, tables) or not _has_times(ours):
                self._misfit(label, "R's is a time series")
            elif not np.allclose(
                _plain_cells(ours.index), _plain_cells(theirs.index), 0, 1e-5
            ):
                self._misfit(label, "its times are not R's")
        elif isinstance(ours, tables) and isinstance(theirs, tables):
            self._compare_names(ours.index, theirs.index, label)
        if isinstance(ours, pd.DataFrame) and isinstance(theirs, pd.DataFrame):
            self._compare_names(ours.columns, theirs.columns, label)

    def _compare_texts(self, ours: list[str], theirs: list[str], label: str) -> None:
        """The last digits of a number inside a text may differ."""
        pairs = [(x.strip(), y.strip()) for x, y in zip(ours, theirs) if x != y]
        pairs = [(x, y) for x, y in pairs if {x, y} != {"", "NA"}]
        for mine, other in pairs:
            if _NUMBER.split(mine)[::2] != _NUMBER.split(other)[::2]:
                self._misfit(label, f"it has {mine[:40]!r} where R has {other[:40]!r}")
                return
        numbers = [_numbers_in([pair[side] for pair in pairs]) for side in (0, 1)]
        self._compare_numbers(numbers[0], numbers[1], label)

    def _compare_numbers(self, ours: Array, theirs: Array, label: str) -> None:
        if ours.shape != theirs.shape:
            self._misfit(label, f"its shape is {ours.shape}, and R's {theirs.shape}")
            return
        if self.roots:  # A repeated root at zero is known to only a few digits.
            ours, theirs = (np.where(np.abs(x) > 1e-2, x, 0) for x in (ours, theirs))
        if np.iscomplexobj(ours) or np.iscomplexobj(theirs):
            ours, theirs = (
                np.sort([x.real.ravel(), x.imag.ravel()]) for x in (ours, theirs)
            )
        with np.errstate(all="ignore"):
            equal = (ours == theirs) | np.isnan(ours) & np.isnan(theirs)
            sizes = np.abs(ours - theirs) / _scale(theirs, self.tolerance)
        sizes = np.where(equal, 0.0, np.nan_to_num(sizes, nan=np.inf, posinf=np.inf))
        self.differences.append(
            Difference(label, float(sizes.max(initial=0)), self.tolerance)
        )


def _scale(values: Array, tolerance: float) -> Array:
    """Return each number's own size, but at least the usual size in its column."""
    sizes = np.atleast_1d(np.where(np.isfinite(values), np.abs(values), 0))
    if not sizes.size:
        return sizes
    if tolerance > TOLERANCE:
        usual = np.fmax(sizes.max(axis=0), 1e-3 * sizes.max())
    else:
        usual = np.fmax(np.median(sizes, axis=0), 1e-6 * sizes.max())
    # R takes a p-value from 1, so it has nothing below 1e-16.
    return np.fmax(sizes, np.fmax(usual, 1e-8)).reshape(np.shape(values))


def _has_times(table: pd.Series | pd.DataFrame) -> bool:
    return is_timed(table) or isinstance(table.index, pd.DatetimeIndex)


def _plain_cells(value: Value) -> np.ndarray:
    """Return the cells as numbers, with times in days or years, or else as objects."""
    if isinstance(value, (pd.Timestamp, pd.Period)) or value is pd.NaT:
        value = pd.Series([value])
    cells = pd.Series(value) if np.ndim(value) == 1 else pd.Series(np.ravel(value))
    if cells.dtype == object:
        cells = pd.Series(cells.tolist())
    if isinstance(cells.dtype, pd.PeriodDtype):
        return decimal_years(cells)
    if pd.api.types.is_datetime64_any_dtype(cells):
        return ((cells - pd.Timestamp(0)) / pd.Timedelta(days=1)).to_numpy(dtype=float)
    if pd.api.types.is_complex_dtype(cells):
        return cells.to_numpy()
    holds = pd.api.types.infer_dtype(cells, skipna=True)
    is_factor = isinstance(cells.dtype, pd.CategoricalDtype)
    if holds in _NUMBER_TYPES and not is_factor:
        return cells.to_numpy(dtype=float)
    return cells.to_numpy(dtype=object)


def _numbers_in(values: list[Value]) -> Array:
    found: list[float] = []
    for value in values:
        if isinstance(value, (dict, list)):
            found += list(
                _numbers_in(list(value.values() if isinstance(value, dict) else value))
            )
        elif isinstance(value, str):
            found += map(float, _NUMBER.findall(value))
        elif value is not None:
            cells = _plain_cells(
                np.ravel(value, order="F") if np.ndim(value) > 1 else value
            )
            found += list(
                _numbers_in(list(cells)) if cells.dtype == object else cells.real
            )
    return np.array(found, dtype=float)
