"""Options that several commands share. They mirror the names in Python."""

import csv
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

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

if TYPE_CHECKING:
    import pandas as pd

#: The options that say how to read a file. They are arguments of `read_table`.
DIALECT = [
    "time",
    "decimal",
    "dates",
    "encoding",
    "sheet",
    "frequency",
    "series",
    "values",
    "missing",
    "start",
    "end",
]
#: Whatever click passes or takes: an option's value, a setting, or a command.
ClickValue: TypeAlias = Any
#: A command's options by name, as click has parsed them.
Options: TypeAlias = dict[str, ClickValue]
Decorator: TypeAlias = Callable[[ClickValue], ClickValue]


def together(*decorators: Decorator) -> Decorator:
    """Combine options into one decorator. The help lists them in this order."""

    def apply(command: ClickValue) -> ClickValue:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _count_or_auto(
    context: click.Context, parameter: click.Parameter, text: str | None
) -> int | str | None:
    """Read a whole number or the word ``auto``."""
    if text is None or text == "auto":
        return text
    if not text.isdecimal():
        raise click.BadParameter(f"{text!r} is neither a whole number nor 'auto'.")
    return int(text)


def _variances(
    context: click.Context, parameter: click.Parameter, text: str
) -> str | float | list[float] | list[list[float]]:
    """Read a noise: the name of an estimator, a number, a list or a matrix."""
    if text in ("mle", "joint_mle"):
        return text
    unreadable = click.BadParameter(
        f"{text!r} is not 'mle', a number, a list such as 0.1,0.2 or a matrix "
        "such as '1,0;0,1'."
    )
    if re.search(r",0\d", text):  # 0,001 is a decimal comma, and not two variances.
        raise unreadable
    try:
        rows = [[float(cell) for cell in row.split(",")] for row in text.split(";")]
    except ValueError:
        raise unreadable from None
    if len(rows) > 1:
        return rows
    diagonal = rows[0]
    return diagonal if len(diagonal) > 1 else diagonal[0]


def _joined_by_commas(
    context: click.Context, parameter: click.Parameter, parts: tuple[str, ...]
) -> str | None:
    return ",".join(parts) if parts else None


def _names_or_none(
    context: click.Context, parameter: click.Parameter, parts: tuple[str, ...]
) -> list[str] | None:
    return _split_names(parts) or None


def option(*names: str, **settings: ClickValue) -> Decorator:
    """Return a click option whose help shows its default."""
    return click.option(*names, show_default=True, **settings)


def _list_option(name: str, metavar: str, help: str) -> Decorator:
    """Return an option that takes names with commas between, and may be repeated."""
    return option(
        name, metavar=metavar, multiple=True, callback=_names_or_none, help=help
    )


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
    _list_option(
        "--series", "A,B", "In a long table: the columns that name a row's series."
    ),
    _list_option(
        "--values", "A,B", "In a long table: the columns that hold the values."
    ),
    _list_option(
        "--missing", "A,B|none", "Numbers or words that mark a missing value."
    ),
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
        callback=_joined_by_commas,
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


def read_data(options: Options, fits: bool = False) -> "pd.DataFrame":
    """Take the reading options out of `options`, and return the table they name.

    With `fits`, an .rds file may also hold a fitted model.
    """
    from pyvarbridge.bridge.interop import read_object
    from pyvarbridge.core.time.span import between
    from pyvarbridge.io.files import check_source
    from pyvarbridge.io.tables import read_table
    from pyvarbridge.models.interop.from_r import read_rds

    columns = take_columns(options)
    path = options.pop("data")
    dialect = {name: options.pop(name) for name in DIALECT}
    may_be_fit = fits and str(path).lower().endswith(".rds")
    if may_be_fit and read_object(check_source(path))["kind"] not in ("table", "dlm"):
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


def is_model_file(source: Path) -> bool:
    """Tell a saved model from a file of data."""
    from pyvarbridge.io.files import read_bytes

    if source.suffix.lower() == ".json":
        return True
    return source.is_file() and read_bytes(source, 99).lstrip().startswith(b"{")


def is_typed(name: str) -> bool:
    """Tell whether the user gave an option of the running command."""
    source = click.get_current_context().get_parameter_source(name)
    return source is not click.core.ParameterSource.DEFAULT


def take_columns(options: Options) -> list[str] | None:
    """Take ``--columns`` out of `options`, and return all the columns to read.

    None means every column. The option `exog` stays, and becomes a list of names.
    """
    columns = _split_names(options.pop("columns", ()))
    exog = _split_names(options.get("exog", ()))
    if "exog" in options:
        options["exog"] = exog or None
    return list(dict.fromkeys(columns + exog)) if columns else None


def _split_names(given: tuple[str, ...]) -> list[str]:
    """Split at commas. As in a CSV file, double quotes protect a name that has one."""
    rows = csv.reader(given, skipinitialspace=True)
    return [name.strip() for row in rows for name in row]


def start_r(given: Options | None = None) -> None:
    """Start R in the background, so that it loads while Python imports its libraries.

    A command that checks its results gives no options: it needs R on either engine.
    """
    from pyvarbridge.bridge.session import start_early

    if given is None or given["engine"] != "native":
        start_early()
