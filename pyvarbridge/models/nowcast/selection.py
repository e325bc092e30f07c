"""Choose the series of a mixed-frequency model, and the form of each."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import TransformWord
from pyvarbridge.core.text import counted, quoted
from pyvarbridge.core.transforms import Transform
from pyvarbridge.models.base.sample import check_positive
from pyvarbridge.models.nowcast.forms import SeriesForm, choose_transform
from pyvarbridge.models.nowcast.frequencies import rows_per_year, spacing_of
from pyvarbridge.models.nowcast.options import MixedOptions
from pyvarbridge.models.unitroot.transform_option import for_each_series

#: A series needs this many values that directly follow another.
FEWEST_CHANGES = 7
# Each slower series adds unknowns to every row, so a model takes only so many.
_MOST_SLOW_SERIES = 12


def choose_forms(
    table: pd.DataFrame, options: MixedOptions, notes: list[str]
) -> list[SeriesForm]:
    """Return the form of each usable series. `notes` are told of the others."""
    names = table.columns[table.notna().any()].tolist()
    options.check_names(names)
    words: dict[Hashable, TransformWord] = {"*": "auto"}
    words.update(options.transform.items())
    transforms = for_each_series(words, names, [], table.attrs.get("transforms", {}))
    twice = [name for name, one in zip(names, transforms) if one and one.lost > 1]
    if twice:
        notes.append(f"The model takes one difference of {quoted(twice)}, not two.")
    forms = []
    unusable: dict[str, list[Hashable]] = {}
    for name, transform in zip(names, transforms):
        try:
            forms.append(_form_of(table[name], transform, options))
        except _Unusable as problem:
            if str(name) == options.target or len(names) == 1:
                raise problem.error from None
            unusable.setdefault(problem.reason, []).append(name)
    for reason, own in unusable.items():
        notes.append(f"Left out {quoted(own)}: {reason}.")
    if not forms:
        raise ShortSampleError(f"No series can be used. {' '.join(notes)}")
    return _with_few_slow_series(table, forms, options.target, notes)


class _Unusable(Exception):
    """A series cannot be modelled. For the target, that is the `error`."""

    def __init__(self, reason: str, error: DataError) -> None:
        super().__init__(reason, error)
        self.reason = reason
        self.error = error


def _form_of(
    column: pd.Series, transform: Transform | None, options: MixedOptions
) -> SeriesForm:
    name = column.name
    per_year = rows_per_year(column.index)
    spacing, phase = spacing_of(column)
    months = spacing * 12 // per_year
    values = column.to_numpy()[column.index.asi8 % spacing == phase]
    changes = np.diff(values)
    changes = changes[~np.isnan(changes)]
    if len(changes) < FEWEST_CHANGES:
        remedy = "Give it a longer history."
        if column.count() > 2 * FEWEST_CHANGES:
            remedy = (
                "If it is quarterly or yearly, keep one value for each period, in the "
                "same month of each."
            )
        error = ShortSampleError(
            f"{str(name)!r} has {counted(int(column.count()), 'value')}, and needs "
            f"{FEWEST_CHANGES + 1} in a row. {remedy}"
        )
        raise _Unusable(f"fewer than {FEWEST_CHANGES + 1} values in a row", error)
    if not changes.any():
        raise _Unusable(
            "the value never changes",
            DataError(f"{str(name)!r} never changes. Choose another target."),
        )
    if transform is None:
        transform = choose_transform(values, months)
    elif transform.log:
        check_positive(column.to_frame())
    return SeriesForm(
        name=name,
        per_year=per_year,
        spacing=spacing,
        phase=phase,
        aggregation=options.aggregation_of(name),
        log=bool(transform.log),
        differenced=transform.lost > 0,
    )


def own_levels(table: pd.DataFrame, form: SeriesForm) -> Array:
    """Return a series after logs, with one value for each of its own periods."""
    values = table[form.name].to_numpy()[form.ends(table.index)]
    return np.log(values) if form.log else values


def _with_few_slow_series(
    table: pd.DataFrame, forms: list[SeriesForm], target: str | None, notes: list[str]
) -> list[SeriesForm]:
    """Of many slower series, keep those that move most closely with the target."""
    slow = [form for form in forms if form.spacing > 1]
    if len(slow) <= _MOST_SLOW_SERIES:
        return forms
    if target is None:
        raise DataError(
            f"{len(slow)} series are slower than the table's rows, and a model takes "
            f"{_MOST_SLOW_SERIES}. Choose some with columns, or name a target for "
            "nowcast."
        )
    modelled = {}
    for form in forms:
        levels = pd.Series(own_levels(table, form), form.ends(table.index))
        modelled[str(form.name)] = levels.diff() if form.differenced else levels
    ranks = pd.DataFrame(modelled).rank()
    closeness = ranks.corrwith(ranks[target]).abs().fillna(0.0)
    closeness[target] = np.inf
    slow.sort(key=lambda form: -closeness[str(form.name)])
    dropped = slow[_MOST_SLOW_SERIES:]
    notes.append(
        f"Left out {quoted(form.name for form in dropped)}: a model takes the "
        f"{_MOST_SLOW_SERIES} slower series that move most closely with the target."
    )
    return [form for form in forms if form not in dropped]
