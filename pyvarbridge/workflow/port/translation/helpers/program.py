"""Helpers for frozen values and for output."""

import hashlib
import json
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

# The program sets these at its top.
SAVED = Path()
PLOTS = Path()
RESULTS = Path()
OUT_OF_DATE: list[str] = []
PLOTS_SAVED: list[str] = []


def describe_contents(value: object) -> Iterator[str]:
    """Yield all that a value holds as text, with numbers to ten digits."""
    if isinstance(value, Path):
        yield hashlib.sha256(value.read_bytes()).hexdigest() if value.exists() else ""
    elif isinstance(value, (pd.Series, pd.DataFrame)):
        yield from map(str, value.index)
        yield from describe_contents(
            {name: one.tolist() for name, one in pd.DataFrame(value).items()}
        )
    elif isinstance(value, np.ndarray):
        yield from describe_contents(value.tolist())
    elif isinstance(value, Mapping):
        yield from describe_contents(list(value.items()))
    elif isinstance(value, (list, tuple)):
        yield str(len(value))
        for item in value:
            yield from describe_contents(item)
    elif isinstance(value, (int, float, np.number)):
        yield f"{value:.9e}"
    elif hasattr(value, "to_dict"):  # A result of pyvarbridge's.
        yield from describe_contents([value.to_dict(), getattr(value, "data", None)])
    elif hasattr(value, "resid"):  # A fit of statsmodels'.
        yield from describe_contents([getattr(value, "params"), value.resid])
    elif hasattr(value, "states"):
        yield from describe_contents([vars(value)["model"], vars(value)["data"]])
    elif not callable(value):
        yield str(value)


def fingerprint_of(value: object) -> str:
    """A short text that changes if the value does."""
    return hashlib.sha256("\n".join(describe_contents(value)).encode()).hexdigest()


def restore_value(saved: dict) -> object:
    """Rebuild a value that was saved as JSON."""
    kind = saved["kind"]
    cells = saved["cells"]
    if kind == "list":
        return list(map(restore_value, cells))
    if kind == "dict":
        return dict(zip(saved["names"], map(restore_value, cells)))
    if kind == "table":
        table = pd.DataFrame(dict(enumerate(map(restore_value, cells))))
        return table.set_axis(saved["names"], axis=1)
    if kind == "plain":
        return cells
    column = pd.Series(cells, dtype=object).astype(saved["type"])
    if kind == "one":
        return column.iloc[0]
    if kind == "array":
        return column.to_numpy().reshape(saved["shape"])
    if saved["levels"]:
        column = pd.Series(pd.Categorical(column, saved["levels"]))
    if saved["index"]:
        column.index = pd.Index(restore_value(saved["index"]), name=saved["index_name"])
    return column


def frozen_value(name: str, inputs: Mapping[str, object], stop: bool = True) -> object:
    """Return a value that R computed, if all that it depends on is as it was then.

    Otherwise the program stops. Without `stop` that waits until the program's end.
    """
    saved = json.loads((SAVED / f"{name}.json").read_text(encoding="utf-8"))
    changed = [
        label
        for label, value in inputs.items()
        if fingerprint_of(value) != saved["inputs"].get(label)
    ]
    if not changed:
        return restore_value(saved["value"])
    message = (
        f"{saved['variable']} is frozen, and is out of date: {', '.join(changed)} "
        f"changed. In the place of the call of frozen_value for it, write Python for "
        f"{saved['place']}:\n\n{saved['code']}\n\nOr run `pyvarbridge port` again, "
        "which has R compute the new value."
    )
    if stop:
        sys.exit(message)
    OUT_OF_DATE.append(message)
    return None


def save_plot(name: str, result: pd.DataFrame, **options: object) -> None:
    """Draw a series or a result, and save the picture in the folder of plots."""
    from matplotlib.figure import Figure

    if isinstance(result, (pd.Series, pd.DataFrame, np.ndarray)):
        table = pd.DataFrame(result)
        figure = Figure(figsize=(8, 4))
        axes = figure.subplots()
        is_period = isinstance(table.index, pd.PeriodIndex)
        times = table.index.to_timestamp() if is_period else table.index
        for label, column in table.items():
            axes.plot(times.to_numpy(), column.to_numpy(), label=str(label))
        if table.shape[1] > 1:
            axes.legend()
    else:
        try:
            figure = result.plot(**options)
        except ValueError as error:  # No result depends on a plot.
            print(f"[The plot {name} is not drawn. {error}]", file=sys.stderr)
            return
    PLOTS.mkdir(exist_ok=True)
    number = len(PLOTS_SAVED) + 1
    PLOTS_SAVED.append(f"python_{number}_{name}.png")
    figure.savefig(PLOTS / PLOTS_SAVED[-1])


def result_file(name: str) -> Path:
    """The path of a file of this name in the folder of results."""
    RESULTS.mkdir(exist_ok=True)
    return RESULTS / name.replace("\\", "/").rpartition("/")[2]


def report_left_out(place: str) -> None:
    """Say that something that the script prints is missing here."""
    print(f"[The output of {place} is not translated.]", file=sys.stderr)
