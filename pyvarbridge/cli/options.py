"""Options that several commands share. They mirror the names in Python."""

import csv
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from pyvarbridge.core.options import (
    DATE_ORDERS,
    DETERMINISTIC,
    ENGINES,
    FREQUENCIES,
    PRIORS,
    RECURSIONS,
    RESTRICTED,
)

DIALECT = "time decimal dates encoding sheet frequency".split()
DIALECT += "series values missing start end".split()
Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _count_or_auto(
    context: click.Context, option: Any, text: str | None
) -> int | str | None:
    if text is None:
        return None
    if text != "auto" and not text.isdecimal():
        raise click.BadParameter(f"{text!r} is neither a whole number nor 'auto'.")
    return text if text == "auto" else int(text)


def _variances(context: click.Context, option: Any, text: str) -> Any:
    if text in ("mle", "joint_mle"):
        return text
    try:
        if re.search(r",0\d", text):  # 0,001 is a decimal comma, and not two variances.
            raise ValueError
        rows = [[float(cell) for cell in row.split(",")] for row in text.split(";")]
    except ValueError:
        raise click.BadParameter(
            f"{text!r} is not 'mle', a number, a list such as 0.1,0.2 or a matrix "
            "such as '1,0;0,1'."
        ) from None
    if len(rows) > 1:
        return rows
    return rows[0] if len(rows[0]) > 1 else rows[0][0]


def option(*names: str, **settings: Any) -> Decorator:
    return click.option(*names, show_default=True, **settings)


def _list(name: str, metavar: str, help: str) -> Decorator:
    def split(context: click.Context, option: Any, parts: tuple[str, ...]) -> Any:
        return _names(parts) or None

    return option(name, metavar=metavar, multiple=True, callback=split, help=help)


def season(help: str) -> Decorator:
    """Return the option ``--season``, which takes a number or ``auto``."""
    return option("--season", metavar="N|auto", callback=_count_or_auto, help=help)


as_json = option(
    "--json", "as_json", is_flag=True, help="Print one JSON document, and nothing else."
)

dialect = together(
    option("--time", metavar="NAME", help="The time column, if it is not found."),
    option(
        "--decimal",
        type=click.Choice([".", ","]),
        help="The decimal mark, if the file leaves it open.",
    ),
    option(
        "--dates",
        type=click.Choice(DATE_ORDERS),
        help="How to read 01/02/2001, or whose count of days a number is.",
    ),
    option("--encoding", metavar="NAME", help="Such as cp1250, if names look wrong."),
    option("--sheet", metavar="NAME", help="Which sheet, or which of a file's tables."),
    option(
        "--frequency",
        type=click.Choice(FREQUENCIES),
        help="Which rows, in a file that mixes them.",
    ),
    _list("--series", "A,B", "In a long table: the columns that name a row's series."),
    _list("--values", "A,B", "In a long table: the columns that hold the values."),
    _list("--missing", "A,B|none", "Numbers or words that mark a missing value."),
    option("--start", metavar="TIME", help="The first time to use, such as 1990Q1."),
    option("--end", metavar="TIME", help="The last time to use."),
)
reading = together(click.argument("data", type=click.Path(path_type=Path)), dialect)

columns = option(
    "--columns",
    metavar="A,B",
    multiple=True,
    help="The series to model.  [default: every column of numbers]",
)
seed = option("--seed", default=0, help="Makes random draws repeatable.")

model = together(
    columns,
    option(
        "--exog",
        metavar="A,B",
        multiple=True,
        help="Exogenous columns. Put their future values in rows below the data.",
    ),
    option("--log", is_flag=True, help="Take logarithms of the series."),
    option(
        "--diff",
        default="auto",
        metavar="N|auto",
        callback=_count_or_auto,
        help="How often to difference.",
    ),
    option(
        "--transform",
        metavar="WORD|A=WORD,B=WORD",
        multiple=True,
        callback=lambda context, option, parts: ",".join(parts) if parts else None,
        help="In place of --log and --diff, for all the series or each: none, log, "
        "diff, diff2, log-diff, log-diff2, auto or file.",
    ),
    option(
        "--lags",
        default="auto",
        metavar="N|auto",
        callback=_count_or_auto,
        help="The order of the VAR.",
    ),
    option("--max-lags", type=int, help="The longest lag to compare."),
    option(
        "--criterion",
        default="SC",
        metavar="AIC|HQ|SC|FPE",
        help="What chooses the lag.",
    ),
    option(
        "--deterministic",
        type=click.Choice(DETERMINISTIC),
        default="const",
        help="As in vars: 'trend' has no constant.",
    ),
    option(
        "--rank",
        metavar="N|auto",
        callback=_count_or_auto,
        help="Fit a VECM of this cointegration rank. --lags is then of the levels.",
    ),
    option(
        "--restricted",
        type=click.Choice(RESTRICTED),
        help="With --rank: the term inside the relations.  [default: none]",
    ),
    season("Add dummies for this many seasons; 'auto' does if a test finds them."),
    option(
        "--engine",
        type=click.Choice(ENGINES),
        default="auto",
        help="Which engine estimates; 'auto' is R where it works.",
    ),
)

horizon = together(
    option("--steps", type=int, default=5, help="How far to forecast."),
    option("--level", type=float, default=0.95, help="The intervals' coverage."),
)

noise = option(
    "--noise",
    default="0",
    metavar="VARIANCE|mle",
    callback=_variances,
    help="Measurement variance after logs and differences: one, or one per series. "
    "fit also takes joint_mle.",
)
drift = option(
    "--drift", default=0.0, help="Variance of each coefficient's step per row."
)
prior = option(
    "--prior",
    type=click.Choice(PRIORS),
    default="fit",
    help="Where the method 'joint' starts its coefficients.",
)

analysis = together(
    reading,
    model,
    noise,
    drift,
    option(
        "--recursion",
        type=click.Choice(RECURSIONS),
        default="exact",
        help="The updated VAR's recursion.",
    ),
    horizon,
    option("--irf-steps", default=10, help="How far to follow impulse responses."),
    option(
        "--runs", type=int, help="Bootstrap runs.  [default: 100; 0 on a large model]"
    ),
    seed,
    as_json,
)


def read_data(options: dict[str, Any], fits: bool = False) -> Any:
    """Take the reading options out of `options`, and return the table they name.

    With `fits`, an .rds file may also hold a fitted model.
    """
    from pyvarbridge.bridge.interop import read_object
    from pyvarbridge.core.time.column import between
    from pyvarbridge.io.files import check_source
    from pyvarbridge.io.tables import read_table
    from pyvarbridge.models.interop.from_r import read_rds

    columns = take_columns(options)
    path, dialect = options.pop("data"), {name: options.pop(name) for name in DIALECT}
    if (
        fits
        and str(path).lower().endswith(".rds")
        and read_object(check_source(path))["kind"] not in ("table", "dlm")
    ):
        if columns or any(dialect.values()):
            raise click.UsageError("A fitted model brings its own columns and time.")
        return read_rds(path)
    exog = options.get("exog") or ()
    # Exogenous values after the end still serve the forecast.
    end = dialect.pop("end") if exog else None
    table = read_table(path, columns=columns, keep=exog, **dialect)
    if end is not None:
        series = [name for name in table.columns if name not in exog]
        table.loc[~between(table.index, None, end), series] = float("nan")
    return table


def take_columns(options: dict[str, Any]) -> list[str] | None:
    """Make a list of `exog` in `options`, and take out any columns to read."""
    columns, exog = _names(options.pop("columns", ())), _names(options.get("exog", ()))
    if "exog" in options:
        options["exog"] = exog or None
    return list(dict.fromkeys(columns + exog)) if columns else None


def _names(given: tuple[str, ...]) -> list[str]:
    """Split at commas. As in a CSV file, double quotes protect a name that has one."""
    rows = csv.reader(given, skipinitialspace=True)
    return [name.strip() for row in rows for name in row]


def start_r(given: dict[str, Any] | None = None) -> None:
    """Call this before the libraries are imported, and R starts meanwhile.

    A command that checks its results gives no options: it needs R on either engine.
    """
    from pyvarbridge.bridge.session import start_early

    if given is None or given["engine"] != "native":
        start_early()
