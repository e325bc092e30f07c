"""The forecast command: from a saved model, or straight from data."""

from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from pyvarbridge.cli import options
from pyvarbridge.cli.nowcast import aggregation
from pyvarbridge.cli.options import ClickValue, Options, option
from pyvarbridge.cli.terminal import note, say, show_frame, show_json
from pyvarbridge.cli.updating import show_nowcast

if TYPE_CHECKING:
    import pandas as pd

    from pyvarbridge.core.inputs import TableLike
    from pyvarbridge.models.updating.automatic_forecast import LearnedTable
    from pyvarbridge.models.updating.saved_models import SavedModel

_PICTURES = ".html", ".png", ".svg", ".pdf"
# The options that mean nothing to a saved model.
_FOR_DATA = *options.DIALECT, "columns", "transform", "season", "aggregation"


@click.command()
@click.argument("model", metavar="MODEL|DATA", type=click.Path(path_type=Path))
@options.dialect
@options.columns
@options.horizon
@option("--transform", default="auto", metavar="WORD|A=WORD,B=WORD", help="As for fit.")
@options.season("'auto' tests for seasons and lets them move; a number fixes so many.")
@aggregation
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

    Data are forecast by the adaptive method, or by the model of nowcast if they mix
    frequencies.
    """
    from pyvarbridge.io.files import check_destination
    from pyvarbridge.io.sheets import check_sheet, write_sheet

    source = given["data"] = given.pop("model")
    is_picture = output is not None and output.suffix.lower() in _PICTURES
    if output is not None:
        inputs = source, Path(given["exog"] or source), *map(Path, path)
        check_output = check_destination if is_picture else check_sheet
        check_output(output, *inputs)
    if options.is_model_file(source):
        kept, future_exog = _load_model(given)
        found = kept.forecast(
            steps, level=level, exog=future_exog, given=_read_path(path)
        )
    else:
        learned = _learn_table(steps, given)
        kept = learned.model
        found = learned.forecast(level, _read_path(path))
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


def _load_model(given: Options) -> "tuple[SavedModel, pd.DataFrame | None]":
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


def _learn_table(steps: int, given: Options) -> "LearnedTable":
    """Return the model of a file of data, and say what was chosen."""
    from pyvarbridge.models.updating.automatic_forecast import learn_table

    given["exog"] = (given["exog"],) if given["exog"] else ()
    data = options.read_data(given)
    learned = learn_table(
        data,
        steps,
        given["transform"],
        given["season"],
        given["exog"] or None,
        given["aggregation"],
    )
    for sentence in learned.notes:
        note(sentence)
    return learned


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
