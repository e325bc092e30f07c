"""What `update` says about the news in a release, and the news command."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from pyvarbridge.cli import options
from pyvarbridge.cli.options import option
from pyvarbridge.cli.terminal import note, say, show_frame, show_json
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.options import GROWTHS, Growth

if TYPE_CHECKING:
    from pyvarbridge.models.news.result import News
    from pyvarbridge.models.updating.saved_models import SavedModel

_PICTURES = ".png", ".svg", ".pdf"
# An update that would have more rows of impacts than this leaves its news out.
_MOST_IMPACTS = 200_000


@click.command()
@click.argument("models", nargs=-1, required=True, type=click.Path(path_type=Path))
@option(
    "--target",
    metavar="NAME",
    help="The series to chart, or that of a mixed-frequency model to explain.",
)
@option("--steps", type=int, default=1, help="How far to forecast from the last model.")
@option(
    "--growth",
    type=click.Choice(GROWTHS),
    help="With mixed frequencies: explain this growth of the target.",
)
@option(
    "--exog",
    type=click.Path(path_type=Path),
    help="A dated file of future exogenous values.  [default: the last values]",
)
@option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="A .csv or .json file, or a chart as .png, .svg or .pdf.",
)
@options.as_json
def news(
    models: tuple[Path, ...],
    target: str | None,
    steps: int,
    growth: Growth | None,
    exog: Path | None,
    output: Path | None,
    as_json: bool,
) -> None:
    """Say why a forecast moved between copies of one saved model.

    MODELS are two or more files, with the oldest first. The table compares the last
    with the first, and the chart has a bar for each step.
    """
    from pyvarbridge.io.files import check_destination
    from pyvarbridge.io.sheets import check_sheet, write_sheet
    from pyvarbridge.models.updating.saved_models import load
    from pyvarbridge.report.fan_chart import write_figure

    if len(models) < 2:
        raise click.UsageError("Give the earlier model, and then the later one.")
    is_picture = output is not None and output.suffix.lower() in _PICTURES
    if output is not None:
        check_output = check_destination if is_picture else check_sheet
        check_output(output, *models, *([exog] if exog else []))
    copies = [load(path) for path in models]
    found = _between(copies[0], copies[-1], target, steps, growth, exog)
    if output is not None and is_picture:
        # Every step must reach the periods that the last model forecasts.
        updates = [
            _between(old, new, target, steps + _lead(copies[-1], new), growth, exog)
            for old, new in zip(copies, copies[1:])
        ]
        time = found.forecasts["target_time"].astype(str).iloc[-1]
        figure = updates[-1].plot(earlier=updates[:-1], target=target, target_time=time)
        write_figure(figure, output)
    elif output is not None:
        write_sheet(output, found.impacts, found)
    if output is not None:
        note(f"Wrote {output}")
    if as_json:
        show_json(found)
    else:
        say(found._headline())
        show_frame(found._table().reset_index())


def _between(
    before: "SavedModel",
    after: "SavedModel",
    target: str | None = None,
    steps: int | None = None,
    growth: Growth | None = None,
    exog: Path | None = None,
) -> "News":
    """Return the news of a model's target if it has one, or else of all its series."""
    from pyvarbridge.io.tables import read_table
    from pyvarbridge.models.news.vintages import not_one_model
    from pyvarbridge.models.updating.updated_var import UpdatedVAR

    if isinstance(before, UpdatedVAR) and isinstance(after, UpdatedVAR):
        if growth is not None:
            raise click.UsageError("--growth is for a model of mixed frequencies.")
        future = None if exog is None else read_table(exog)
        return after.news(before, steps=steps or 1, exog=future)
    if isinstance(before, UpdatedVAR) or isinstance(after, UpdatedVAR):
        raise not_one_model("only one of them is of mixed frequencies")
    if exog is not None:
        raise click.UsageError("A model of mixed frequencies takes no --exog.")
    name = target or after.target
    if name is not None:
        return after.nowcast(name).news(
            before.nowcast(name), steps=steps, growth=growth
        )
    if growth is not None:
        raise click.UsageError("Name the series for --growth with --target.")
    return after.news(before, steps=steps or 1)


def _lead(last: "SavedModel", model: "SavedModel") -> int:
    """Return enough steps for the forecasts of `model` to catch up with `last`."""
    from pyvarbridge.models.updating.updated_var import UpdatedVAR

    if isinstance(last, UpdatedVAR) and isinstance(model, UpdatedVAR):
        return max(0, last.nobs - model.nobs)
    assert not isinstance(last, UpdatedVAR) and not isinstance(model, UpdatedVAR)
    return max(0, int((last.data.count() - model.data.count()).max()))


def news_of_update(
    before: "SavedModel", after: "SavedModel"
) -> tuple[dict[str, object], list[str]]:
    """Return the news as keys for JSON, and as sentences.

    The update is already saved, so news that cannot be had is only a note.
    """
    from pyvarbridge.models.updating.updated_var import UpdatedVAR

    report = after.last_update
    assert report is not None
    if not report.changed:
        return {"news": None}, []
    size = len(after.names)
    has_target = not isinstance(after, UpdatedVAR) and after.target is not None
    values = size * len(report.added) + len(report.filled) + len(report.revised)
    if values * (1 if has_target else size) > _MOST_IMPACTS:
        note("The news of so many values is left out. `pyvarbridge news` gives it.")
        return {"news": None}, []
    try:
        found = _between(before, after)
        if not has_target:
            return {"news": found}, found.largest()
        # The last period of a nowcast is the one after that under way.
        under_way = len(found.forecasts) - 1
        of_growth = _between(before, after, steps=under_way, growth="period")
    except DataError as error:
        note(f"The model is updated, but its news is left out. {error}")
        return {"news": None}, []
    return {"news": found, "growth_news": of_growth}, of_growth.largest()
