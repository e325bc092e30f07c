"""The commands that keep a model current: fit and update."""

from pathlib import Path
from typing import TYPE_CHECKING, cast

import click

from pyvarbridge.cli import options
from pyvarbridge.cli.news import news_of_update
from pyvarbridge.cli.nowcast import aggregation, read_tables
from pyvarbridge.cli.options import ClickValue, option
from pyvarbridge.cli.terminal import note, say, show_frame, show_json
from pyvarbridge.core.errors import DataWarning, warn
from pyvarbridge.core.options import METHODS
from pyvarbridge.core.text import listed

if TYPE_CHECKING:
    import pandas as pd

    from pyvarbridge.models.updating.mixed.updated_nowcast import UpdatedNowcast
    from pyvarbridge.models.updating.saved_models import SavedModel
    from pyvarbridge.models.var.estimated_var import EstimatedVAR

# The options of `fit` that are about keeping the model, and not about fitting it.
_UPDATING_OPTIONS = "method", "noise", "drift", "prior", "tail"
_FOR_MIXED = "target", "aggregation", "transform"
# A mixed-frequency model does by itself what these options ask for.
_NEEDLESS_FOR_MIXED = "method", "tail", "engine", "season"
_data_files = click.argument(
    "data", nargs=-1, required=True, type=click.Path(path_type=Path)
)
_model_file = click.argument("model", type=click.Path(path_type=Path))


@click.command()
@_data_files
@options.dialect
@options.model
@option("--method", type=click.Choice(METHODS), default="state", help="How to update.")
@options.noise
@options.drift
@options.prior
@option("--tail", type=int, default=24, help="How many recent rows can be revised.")
@option("--target", metavar="NAME", help="With mixed frequencies: the main series.")
@aggregation
@option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    required=True,
    help="The model file.",
)
@options.as_json
def fit(
    data: tuple[Path, ...], output: Path, as_json: bool, **given: ClickValue
) -> None:
    """Fit a VAR, and save it as a model that can be kept current.

    Several files, or a quarterly series among monthly ones, give the model of nowcast.
    """
    asks_for_mixed = (
        len(data) > 1 or options.is_typed("target") or options.is_typed("aggregation")
    )
    if not asks_for_mixed:
        options.start_r(given)
    import pandas as pd

    from pyvarbridge.io.files import check_destination
    from pyvarbridge.models.nowcast.frequencies import is_mixed
    from pyvarbridge.models.updating.updated_var import UpdatedVAR
    from pyvarbridge.workflow.job import refuse_model_options

    check_destination(output, *data)
    if asks_for_mixed:
        _fit_mixed(read_tables(data, given), given, output, as_json)
        return
    given["data"] = data[0]
    source = options.read_data(given, fits=True)
    if isinstance(source, pd.DataFrame):
        series = source.drop(columns=given["exog"] or [], errors="ignore")
        if is_mixed(series):
            _fit_mixed([source], given, output, as_json)
            return
    del given["target"], given["aggregation"]
    updating = {name: given.pop(name) for name in _UPDATING_OPTIONS}
    if isinstance(source, pd.DataFrame):
        fitted = _fit_table(source, **given)
    else:  # It is a model that was fitted in R.
        refuse_model_options(given)
        fitted = source
    model = UpdatedVAR.from_fit(fitted, **updating)
    model.save(output)
    sample_line = fitted._headline().split("\n")[1]
    _show_model(model, as_json, {"engine": fitted.engine}, [sample_line])
    note(f"Wrote {output}")


def _fit_mixed(
    tables: "list[pd.DataFrame]", given: options.Options, output: Path, as_json: bool
) -> None:
    """Estimate, save and show a model of mixed frequencies."""
    from pyvarbridge.models.updating.mixed.updated_nowcast import UpdatedNowcast

    typed = [
        name for name in given if options.is_typed(name) and name not in _FOR_MIXED
    ]
    refused = [name for name in typed if name not in _NEEDLESS_FOR_MIXED]
    if refused:
        raise click.UsageError(
            f"{_flags(refused)} cannot be used with mixed frequencies. That model "
            "takes --target, --aggregation and --transform. For a VAR, choose series "
            "of one frequency with --columns."
        )
    if typed:
        warn(
            f"With mixed frequencies, there is no use for {_flags(typed)}.", DataWarning
        )
    model = UpdatedNowcast.from_tables(
        tables,
        given["target"],
        aggregation=given["aggregation"],
        transform=given["transform"] or "auto",
    )
    model.save(output)
    _show_mixed(model, as_json, {"engine": "native"}, [])
    note(f"Wrote {output}")


def _flags(names: list[str]) -> str:
    return listed(f"--{name.replace('_', '-')}" for name in names)


def _fit_table(
    table: "pd.DataFrame", exog: list[str] | None, **given: ClickValue
) -> "EstimatedVAR":
    """Identify the model as a report does, and warn where a choice was in doubt."""
    from pyvarbridge.models.base.engine import get_engine
    from pyvarbridge.models.cointegration.choice import choose_model
    from pyvarbridge.workflow.job import JobOptions, outliving_r, plan_job

    job = plan_job(table, exog, cast(JobOptions, given))
    choose = outliving_r(
        lambda engine: choose_model(job.sample, job.model, get_engine(engine))
    )
    choice = choose(engine=given["engine"])
    if choice.fit.differencing is not None:
        choice.fit.differencing._warn()
    if choice.fit.seasonality is not None:
        choice.fit.seasonality._warn()
    return choice.model


@click.command()
@_model_file
@_data_files
@options.dialect
@option("--append", is_flag=True, help="The rows have no time, and come next.")
@option("--threshold", default=3.0, help="Flag values this many deviations off.")
@option("--accept-jumps", is_flag=True, help="A jump in the values or dates is real.")
@option("--relearn", is_flag=True, help="Learn again from the whole history.")
@options.as_json
def update(
    model: Path,
    data: tuple[Path, ...],
    append: bool,
    threshold: float,
    accept_jumps: bool,
    relearn: bool,
    as_json: bool,
    **given: ClickValue,
) -> None:
    """Absorb new, late and revised values into a saved model, and say their news.

    A model of mixed frequencies takes several files, each with any of its series.
    """
    from pyvarbridge.io.tables import read_rows
    from pyvarbridge.models.updating.saved_models import load, update_in_place
    from pyvarbridge.models.updating.updated_var import UpdatedVAR

    known = load(model)
    if not isinstance(known, UpdatedVAR):
        names = known.data.columns.tolist()
        rows = [read_rows(path, names, **given) for path in data]
    elif len(data) == 1:
        rows = read_rows(data[0], known.names, **given)
    else:
        raise click.UsageError("A VAR takes one file at a time. Update once for each.")
    before, after = update_in_place(
        model,
        rows,
        append=append,
        threshold=threshold,
        accept_jumps=accept_jumps,
        relearn=relearn,
    )
    report = after.last_update
    assert report is not None
    news, sentences = news_of_update(before, after)
    _show_model(
        after, as_json, {"update": report, **news}, [report.summary, *sentences]
    )


def _show_model(
    model: "SavedModel", as_json: bool, extra: dict[str, object], first_lines: list[str]
) -> None:
    """Print the model. JSON gets the `extra` keys, and text gets the `first_lines`."""
    from pyvarbridge.models.updating.updated_var import UpdatedVAR

    if not isinstance(model, UpdatedVAR):
        _show_mixed(model, as_json, extra, first_lines)
        return
    nowcast = model.nowcast()
    if not as_json:
        say("\n".join([*first_lines, model._headline()]))
        show_nowcast(nowcast, 0.95)
        return
    revisable_from, last = model.recent.index[[0, -1]].astype(str)
    show_json(
        {
            "method": model.method,
            "names": model.names,
            "exog_names": model.exog_names,
            "lags": model.lags,
            "log": model.log,
            "diff": model.diff,
            "transforms": model.transforms,
            "nobs": model.nobs,
            "params": model.params,
            "sigma": model.sigma,
            "noise": model.noise,
            "revisable_from": revisable_from,
            "last": last,
            **extra,
            "nowcast": nowcast.to_dict("records"),
        }
    )


def _show_mixed(
    model: "UpdatedNowcast",
    as_json: bool,
    extra: dict[str, object],
    first_lines: list[str],
) -> None:
    """Print a model of mixed frequencies, with its target's nowcast if it has one."""
    found = None if model.target is None else model.nowcast(model.target)
    if as_json:
        revisable_from, last = model.data.index[[0, -1]].astype(str)
        show_json(
            {
                "method": model.method,
                "names": model.names,
                "transforms": model.transforms,
                "notes": model.notes,
                "revisable_from": revisable_from,
                "last": last,
                **extra,
                "nowcast": model.nowcast().to_dict("records"),
                "target": model.target,
                "target_nowcast": found,
            }
        )
    elif found is None:
        say("\n".join([*first_lines, model._headline()]))
        show_nowcast(model.nowcast(), 0.95)
    else:
        say("\n".join([*first_lines, found._headline()]))
        show_frame(found._table().reset_index())


def show_nowcast(nowcast: "pd.DataFrame", level: float) -> None:
    """Print the estimates of missing values, if there are any."""
    if len(nowcast):
        say(f"Nowcast of the missing values, with {100 * level:g}% intervals:")
        show_frame(nowcast)
