"""The nowcast command, and the reading of several files at their own frequencies."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pyvarbridge.cli import options
from pyvarbridge.cli.options import option
from pyvarbridge.cli.terminal import (
    DISAGREE,
    NO_R,
    note,
    say,
    show_frame,
    show_json,
    show_verdict,
)
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.options import GROWTHS, Growth
from pyvarbridge.core.text import quoted

if TYPE_CHECKING:
    import pandas as pd

    from pyvarbridge.models.nowcast.result import Nowcast

_PICTURES = (".html", ".png", ".svg", ".pdf")

aggregation = option(
    "--aggregation",
    default="mean",
    metavar="WORD|A=WORD,B=WORD",
    help="A quarter or a year is the mean, the sum or the last of its months.",
)


@click.command()
@click.argument("data", nargs=-1, required=True, type=click.Path(path_type=Path))
@options.dialect
@options.columns
@option(
    "--target", metavar="NAME", help="The series to estimate.  [default: the slowest]"
)
@aggregation
@option("--transform", default="auto", metavar="WORD|A=WORD,B=WORD", help="As for fit.")
@option(
    "--steps",
    type=int,
    help="How many periods to give.  [default: up to the one after that under way]",
)
@option("--level", type=float, default=0.95, help="The intervals' coverage.")
@option(
    "--growth",
    type=click.Choice(GROWTHS),
    default="period",
    help="On the period before, that at a yearly rate, or on the year before.",
)
@option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="A .csv or .json file, or a fan chart as .html, .png, .svg or .pdf.",
)
@option(
    "--path",
    "path_file",
    type=click.Path(path_type=Path),
    help="A .csv or .json file for the target's monthly path.",
)
@option("--check", is_flag=True, help="Also check the filter against R's dlm.")
@options.as_json
def nowcast(
    data: tuple[Path, ...],
    growth: Growth,
    output: Path | None,
    path_file: Path | None,
    check: bool,
    as_json: bool,
    **given: options.ClickValue,
) -> None:
    """Estimate a quarterly or yearly series from others that are published sooner.

    DATA is one or more files, each at its own frequency, or a model that fit saved.
    """
    from pyvarbridge.io.files import check_destination
    from pyvarbridge.io.sheets import check_sheet, write_sheet
    from pyvarbridge.models.nowcast.forecasts import nowcast

    is_picture = output is not None and output.suffix.lower() in _PICTURES
    if output is not None:
        (check_destination if is_picture else check_sheet)(output, *data)
    if path_file is not None:
        check_sheet(path_file, *data, *([output] if output else []))
    if len(data) == 1 and options.is_model_file(data[0]):
        found = _from_saved_model(data[0], given)
    else:
        found = nowcast(read_tables(data, given), **given)
    table = found._with_growth(growth).reset_index()
    document = found.to_dict()
    verdict = None
    if check:
        from pyvarbridge.workflow.crosscheck.single import check_result

        verdict = check_result(found)
        document["crosscheck"] = verdict.to_dict()

    if output is not None and is_picture:
        from pyvarbridge.report.fan_chart import write_fan_chart

        write_fan_chart(found, output, f"Nowcast: {found.target}")
    elif output is not None:
        write_sheet(output, table, document)
    if path_file is not None:
        path = found.path.rename_axis("time").reset_index(allow_duplicates=True)
        write_sheet(path_file, path, found.path)
    for written in filter(None, [output, path_file]):
        note(f"Wrote {written}")

    if as_json:
        show_json(document)
    elif output is None or is_picture:
        say(found._headline(growth))
        show_frame(table)
    if verdict is not None:
        if not as_json:
            show_verdict(verdict)
        sys.exit(
            {"passed": 0, "failed": DISAGREE, "not checked": NO_R}[verdict.verdict]
        )


def _from_saved_model(path: Path, given: options.Options) -> "Nowcast":
    from pyvarbridge.models.updating.saved_models import load
    from pyvarbridge.models.updating.updated_var import UpdatedVAR

    for_data = [name for name in given if name not in ("target", "steps", "level")]
    typed = [name for name in for_data if options.is_typed(name)]
    if typed:
        raise click.UsageError(f"--{typed[0]} is for data, and this is a model.")
    model = load(path)
    if isinstance(model, UpdatedVAR):
        raise DataError(
            "This model is a VAR of one frequency. Use `pyvarbridge forecast`, which "
            "also estimates its missing values."
        )
    target = given["target"] or model.target
    if target is None:
        raise DataError(
            f"Name the target (--target): one of {quoted(model.names, 'or')}."
        )
    return model.nowcast(target, level=given["level"], steps=given["steps"])


def read_tables(paths: Sequence[Path], given: options.Options) -> list["pd.DataFrame"]:
    """Take the reading options out of `given`, and return the table in each file.

    ``--columns`` chooses among the series of all the files. A target is always kept.
    """
    from pyvarbridge.io.tables import read_table

    columns = options.take_columns(given)
    dialect = {name: given.pop(name) for name in options.DIALECT}
    tables = []
    for path in paths:
        try:
            tables.append(read_table(path, **dialect))
        except DataError as error:
            if len(paths) == 1 or path.name in str(error):
                raise
            raise DataError(f"In {path.name}: {error}") from None
    if columns is None:
        return tables
    names = [str(name) for table in tables for name in table.columns]
    absent = [name for name in columns if name not in names]
    if absent:
        raise DataError(
            f"There is no column {quoted(absent, 'or')}. Choose from {quoted(names)}."
        )
    wanted = [*columns, given.get("target")]
    chosen = [table[[x for x in table if str(x) in wanted]] for table in tables]
    return [table for table in chosen if table.shape[1]]
