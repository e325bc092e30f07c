"""The forecast command: from a saved model, or straight from data."""

from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from pyvarbridge.cli import options
from pyvarbridge.cli.options import ClickValue, Options, option
from pyvarbridge.cli.terminal import note, say, show_frame, show_json
from pyvarbridge.cli.updating import show_nowcast

if TYPE_CHECKING:
    import pandas as pd

    from pyvarbridge.core.inputs import TableLike
    from pyvarbridge.models.updating.updated_var import UpdatedVAR

_PICTURES = ".html", ".png", ".svg", ".pdf"
# The options that mean nothing to a saved model.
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
    **given: ClickValue,
) -> None:
    """Forecast in the data's own units, from a saved model or from a file of data.

    Data are forecast by the adaptive method.
    """
    from pyvarbridge.io.files import check_destination
    from pyvarbridge.io.sheets import check_sheet, write_sheet

    source = given["data"] = given.pop("model")
    is_picture = output is not None and output.suffix.lower() in _PICTURES
    if output is not None:
        inputs = source, Path(given["exog"] or source), *map(Path, path)
        check_output = check_destination if is_picture else check_sheet
        check_output(output, *inputs)
    if _is_model_file(source):
        kept, future_exog = _load_model(given)
    else:
        kept, future_exog = _learn_model(steps, given)
    found = kept.forecast(steps, level=level, exog=future_exog, given=_read_path(path))
    nowcast = kept.nowcast(level=level)
    table = found.to_frame().reset_index(allow_duplicates=True)
    table.columns = ["series", "time", *table.columns[2:]]
    document = found.to_dict() | {"nowcast": nowcast.to_dict("records")}
    if output is not None:
        if is_picture:
            from pyvarbridge.report.fan_chart import write_fan_chart

            write_fan_chart(found, output, f"Forecast: {source.name}")
        else:
            write_sheet(output, table, document)
        note(f"Wrote {output}")
    if as_json:
        show_json(document)
    elif output is None or is_picture:
        show_nowcast(nowcast, level)
        say(found._headline())
        show_frame(table)


def _is_model_file(source: Path) -> bool:
    from pyvarbridge.io.files import read_bytes

    if source.suffix.lower() == ".json":
        return True
    return source.is_file() and read_bytes(source, 99).lstrip().startswith(b"{")


def _load_model(given: Options) -> "tuple[UpdatedVAR, pd.DataFrame | None]":
    """Return a saved model, and the future exogenous values from their file."""
    from pyvarbridge.io.tables import read_table
    from pyvarbridge.models.updating.saved_models import load

    context = click.get_current_context()
    for name in _FOR_DATA:
        if context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            raise click.UsageError(f"--{name} is for data, and this is a model.")
    model = load(given["data"])
    if not given["exog"]:
        return model, None
    names = [str(name) for name in model.exog_names]
    return model, read_table(given["exog"], columns=names or None)


def _learn_model(
    steps: int, given: Options
) -> "tuple[UpdatedVAR, pd.DataFrame | None]":
    """Return an adaptive model of a file of data, and its future exogenous values."""
    from pyvarbridge.models.updating.automatic_forecast import (
        adaptive_model,
        describe_seasons,
    )

    given["exog"] = (given["exog"],) if given["exog"] else ()
    data = options.read_data(given)
    model, future_exog = adaptive_model(
        data, steps, given["transform"], given["season"], given["exog"]
    )
    scale = model._updater.transform.describe(model.names)
    note(f"The adaptive method reads the series in {scale}.")
    if given["season"] == "auto":
        note(describe_seasons(model))
    return model, future_exog


def _read_path(parts: tuple[str, ...]) -> "TableLike | None":
    """Read ``--given``: one file, or a list of values for each of some series."""
    import pandas as pd

    from pyvarbridge.io.tables import read_table

    if len(parts) == 1 and (Path(parts[0]).is_file() or "=" not in parts[0]):
        return read_table(parts[0])
    path = {}
    for part in parts:
        name, _, cells = part.rpartition("=")
        path[name] = pd.Series(cells.split(","), dtype=object)
    return path or None
