"""The backtest command, for a VAR or for series of mixed frequencies."""

from pathlib import Path

import click
from click.core import ParameterSource

from pyvarbridge.cli import options
from pyvarbridge.cli.nowcast import aggregation, read_tables
from pyvarbridge.cli.options import ClickValue, option
from pyvarbridge.cli.terminal import note, say, show_frame, show_json
from pyvarbridge.core.options import METHODS

_FOR_NOWCASTS = ("target", "aggregation", "delays")


def _read_delays(
    context: click.Context, parameter: click.Parameter, text: str | None
) -> dict[str, int] | None:
    if text is None:
        return None
    pairs = [pair.rpartition("=") for pair in text.split(",")]
    if not all(name and number.strip().isdecimal() for name, _, number in pairs):
        raise click.BadParameter(f"{text!r} is not a list such as gdp=1,sales=0.")
    return {name.strip(): int(number) for name, _, number in pairs}


@click.command()
@click.argument("data", nargs=-1, required=True, type=click.Path(path_type=Path))
@options.dialect
@options.model
@options.noise
@options.drift
@options.prior
@options.horizon
@option("--initial", type=int, help="Rows to identify the model on.  [default: half]")
@option("--methods", default=",".join(METHODS), metavar="A,B", help="Which to run.")
@option(
    "--against",
    default="best",
    metavar="METHOD",
    help="The yardstick: the best benchmark, or such as state.",
)
@option("--known-exog", is_flag=True, help="Forecasts may see future exogenous values.")
@option("--target", metavar="NAME", help="With mixed frequencies: the series to score.")
@aggregation
@option(
    "--delays",
    metavar="A=N,B=N",
    callback=_read_delays,
    help="With mixed frequencies: rows from a period's end to its publication.  "
    "[default: as at the end of the data]",
)
@option("-o", "--output", type=click.Path(path_type=Path), help="A .csv or .json file.")
@options.as_json
def backtest(
    data: tuple[Path, ...],
    output: Path | None,
    against: str,
    as_json: bool,
    **given: ClickValue,
) -> None:
    """Measure each way of updating out of sample, from rolling origins.

    With several files, or a quarterly series among monthly ones, measure the nowcast.
    """
    context = click.get_current_context()
    typed = [
        name
        for name in given
        if context.get_parameter_source(name) is not ParameterSource.DEFAULT
    ]
    is_nowcast = len(data) > 1 or any(name in typed for name in _FOR_NOWCASTS)
    if not is_nowcast:
        options.start_r(given)
    from pyvarbridge.io.sheets import check_sheet, write_sheet
    from pyvarbridge.models.nowcast.frequencies import is_mixed
    from pyvarbridge.workflow.backtest.rolling import backtest

    if output is not None:
        check_sheet(output, *data)
    given["methods"] = given["methods"].replace(" ", "").split(",")
    if is_nowcast:
        tables = read_tables(data, given)
    else:
        given["data"] = data[0]
        tables = options.read_data(given)
    if is_nowcast or is_mixed(tables):
        # The other options' defaults are those of a VAR.
        given = {name: value for name, value in given.items() if name in typed}
        columns = "months known"
    else:
        del given["aggregation"]
        columns = "horizon"
    found = backtest(tables, **given)
    relative = found.relative(against=against)

    if output is not None:
        write_sheet(output, found.table, found)
        note(f"Wrote {output}")
    if as_json:
        show_json(found)
        return
    if output is None:
        show_frame(found.table, digits=4)
    yardstick = "the best benchmark" if against == "best" else repr(against)
    heading = f"RMSE relative to {yardstick}, by {columns}:"
    say("\n".join([*found.notes, found.summary, heading]))
    if relative.index.nlevels == 1:
        relative = relative.rename_axis("method")
    show_frame(relative.reset_index(), digits=3)
