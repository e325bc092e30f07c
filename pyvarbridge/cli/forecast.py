"""The forecast command: from a saved model, or straight from data."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from pyvarbridge.cli import options
from pyvarbridge.cli.options import option
from pyvarbridge.cli.terminal import note, say, show_frame, show_json
from pyvarbridge.cli.updating import show_nowcast

_PICTURES = ".html", ".png", ".svg", ".pdf"
_FOR_DATA = *options.DIALECT, "columns", "transform", "season"


@click.command()
@click.argument("model", metavar="MODEL|DATA", type=click.Path(path_type=Path))
@options.dialect
@options.columns
@options.horizon
@option("--transform", default="auto", metavar="WORD|A=WORD,B=WORD", help="As for fit.")
@options.season("Rows in a cycle, if not quarters or months; 'auto' tests for one.")
@option(
    "--exog",
    metavar="FILE|A,B",
    help="With a model, a file of future exogenous values. With data, their columns.",
)
@option(
    "--given",
    "path",
    metavar="FILE|A=1,2",
    multiple=True,
    help="A path for some series, on which to forecast the others.",
)
@option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="A .csv or .json file, or a fan chart as .html, .png, .svg or .pdf.",
)
@options.as_json
def forecast(
    steps: int,
    level: float,
    path: tuple[str, ...],
    output: Path | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Forecast in the data's own units, from a saved model or from a file of data.

    Data are forecast by the adaptive method.
    """
    from pyvarbridge.io.files import check_destination
    from pyvarbridge.io.sheets import check_sheet, write_sheet

    given["data"] = given.pop("model")
    source, picture = (
        given["data"],
        output is not None and output.suffix.lower() in _PICTURES,
    )
    if output is not None:
        inputs = source, Path(given["exog"] or source), *map(Path, path)
        (check_destination if picture else check_sheet)(output, *inputs)
    kept, future = _model(steps, given)
    found = kept.forecast(steps, level=level, exog=future, given=_conditions(path))
    nowcast = kept.nowcast(level=level)
    table = found.to_frame().reset_index(allow_duplicates=True)
    table.columns = ["series", "time", *table.columns[2:]]
    document = found.to_dict() | {"nowcast": nowcast.to_dict("records")}
    if output is not None:
        if picture:
            from pyvarbridge.report.fan_chart import write_fan_chart

            write_fan_chart(found, output, f"Forecast: {source.name}")
        else:
            write_sheet(output, table, document)
        note(f"Wrote {output}")
    if as_json:
        show_json(document)
    elif output is None or picture:
        show_nowcast(nowcast, level)
        say(found._headline())
        show_frame(table)


def _model(steps: int, given: dict[str, Any]) -> tuple[Any, Any]:
    """The model, and the exogenous values for its forecast."""
    from pyvarbridge.io.files import read_bytes
    from pyvarbridge.io.tables import read_table
    from pyvarbridge.models.updating.automatic_forecast import (
        adaptive_model,
        describe_seasons,
    )
    from pyvarbridge.models.updating.updated_var import load

    source, exog, context = given["data"], given["exog"], click.get_current_context()
    if (
        source.suffix.lower() == ".json"
        or source.is_file()
        and read_bytes(source, 99).lstrip()[:1] == b"{"
    ):
        for name in _FOR_DATA:
            if context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
                raise click.UsageError(f"--{name} is for data, and this is a model.")
        kept = load(source)
        names = list(map(str, kept.exog_names)) or None
        return kept, exog and read_table(exog, columns=names)
    given["exog"] = (exog,) if exog else ()
    data = options.read_data(given)
    kept, future = adaptive_model(
        data, steps, given["transform"], given["season"], given["exog"]
    )
    note(
        "The adaptive method reads the series in "
        f"{kept._updater.transform.describe(kept.names)}."
    )
    if given["season"] == "auto":
        note(describe_seasons(kept))
    return kept, future


def _conditions(parts: tuple[str, ...]) -> Any:
    from pyvarbridge.io.tables import read_table

    if len(parts) == 1 and (Path(parts[0]).is_file() or "=" not in parts[0]):
        return read_table(parts[0])
    pairs = (part.rpartition("=") for part in parts)
    return {name: cells.split(",") for name, _, cells in pairs} or None
