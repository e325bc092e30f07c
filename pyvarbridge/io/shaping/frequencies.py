"""Choose among the rows of a file that mixes years, quarters and months."""

import re
from collections.abc import Hashable

import pandas as pd

from pyvarbridge.core.cells import is_blank
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.options import Frequency
from pyvarbridge.core.text import listed
from pyvarbridge.core.time.index import frequency_of
from pyvarbridge.core.time.labels import looks_like_time, parse_time

_SDMX_CODES: dict[str, Frequency] = {
    "A": "annual",
    "S": "semiannual",
    "H": "semiannual",
    "Q": "quarterly",
    "M": "monthly",
    "W": "weekly",
    "D": "daily",
    "B": "daily",
}


def choose_frequency(
    grid: pd.DataFrame,
    time: Hashable | None,
    frequency: Frequency | None,
    notes: list[str],
) -> pd.DataFrame:
    """Return the rows of `frequency` if the table mixes several, and else all rows."""
    row_frequencies = _mixed_frequencies(grid, time)
    if row_frequencies is None:
        return grid
    counts = row_frequencies.value_counts()
    if frequency not in counts:
        choices = [
            f"--frequency {name} ({count:,} rows)" for name, count in counts.items()
        ]
        raise DataError(f"The file mixes frequencies. Choose {listed(choices, 'or')}.")
    notes.append(f"Only the {frequency} rows were read.")
    chosen = grid[row_frequencies == frequency]
    absent = [
        name
        for name in chosen
        if is_blank(chosen[name]).all() and not is_blank(grid[name]).all()
    ]
    if absent:
        notes.append(f"Left out {listed(absent, most=5)}: no {frequency} values.")
    return chosen.drop(columns=absent).set_axis(pd.RangeIndex(1, len(chosen) + 1))


def check_frequency(index: pd.Index, frequency: Frequency) -> None:
    """Refuse rows that are not of the `frequency` that the user asked for."""
    found = frequency_of(index)
    if len(index) < 2 or found.startswith(frequency):
        return
    if frequency == "semiannual" and re.fullmatch(r"every 18\d.* days.*", found):
        return
    raise DataError(
        f"The rows are {found}, and none is {frequency}. frequency chooses among a "
        "file's rows, and does not convert them. Leave it out."
    )


def _mixed_frequencies(grid: pd.DataFrame, time: Hashable | None) -> pd.Series | None:
    """Return each row's frequency, or None unless the table has several."""
    # SDMX has a column for it.
    for name in grid.columns:
        if str(name).lower() in ("freq", "frequency"):
            frequencies = grid[name].astype(str).str[:1].str.upper().map(_SDMX_CODES)
            if _are_mixed(frequencies):
                return frequencies
    candidates = grid.columns if time is None else [time]
    for name in candidates:
        if looks_like_time(grid[name].iloc[0]):
            frequencies = _mixed_frequencies_of_labels(grid[name])
            if frequencies is not None:
                return frequencies
    return None


def _are_mixed(frequencies: pd.Series) -> bool:
    return frequencies.notna().all() and frequencies.nunique() > 1


def _mixed_frequencies_of_labels(column: pd.Series) -> pd.Series | None:
    """Return each label's frequency if there are several, each on two rows or more."""
    if column.dtype.kind in "biufM" or isinstance(column.dtype, pd.PeriodDtype):
        return None
    text = column.astype(str)
    only_numbers = re.fullmatch(r"[\d.]+", "".join(text))
    only_dates = text.iloc[0][4:5] in ("-", "/") and text.str.len().min() > 8
    if only_numbers or only_dates:
        return None
    # Labels of one form, such as "0-Q0" for 2001-Q2, are parsed only once.
    forms = text.str.replace(r"\d+", "0", regex=True)
    forms = forms.str.replace(r"[A-Za-z]{3,}", "A", regex=True)
    by_form = {
        form: _frequency_of_label(labels.iloc[0])
        for form, labels in text.groupby(forms)
    }
    frequencies = forms.map(by_form)
    if _are_mixed(frequencies) and frequencies.value_counts().min() > 1:
        return frequencies
    return None


def _frequency_of_label(label: str) -> str | None:
    """Return the frequency that one label shows, or None if it is not a time."""
    if re.fullmatch(r"\d{4}[- ]?[SHWshw]\d+", label):
        return _SDMX_CODES[label.upper().strip("0123456789- ")]
    # Alone, 2001-02 would be read as a fiscal year.
    label = re.sub(r"(?<=^\d{4})-\d\d$", "M1", label)
    try:
        time = parse_time(pd.Series([label]))
    except DataError:  # Day first or month first, it is a day.
        return "daily"
    if isinstance(time, pd.PeriodIndex):
        return frequency_of(time.append(time + 1))
    return None if time is None else "daily"
