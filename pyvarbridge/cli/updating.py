"""The commands that keep a model current: fit and update."""

from pathlib import Path
from typing import TYPE_CHECKING, cast

import click

from pyvarbridge.cli import options
from pyvarbridge.cli.options import ClickValue, option
from pyvarbridge.cli.terminal import note, say, show_frame, show_json
from pyvarbridge.core.options import METHODS

if TYPE_CHECKING:
    import pandas as pd

    from pyvarbridge.models.updating.updated_var import UpdatedVAR
    from pyvarbridge.models.var.estimated_var import EstimatedVAR

# The options of `fit` that are about keeping the model, and not about fitting it.
_UPDATING_OPTIONS = "method", "noise", "drift", "prior", "tail"
_model_file = click.argument("model", type=click.Path(path_type=Path))


@click.command()
@options.reading
@options.model
@option("--method", type=click.Choice(METHODS), default="state", help="How to update.")
@options.noise
@options.drift
@options.prior
@option("--tail", type=int, default=24, help="How many recent rows can be revised.")
@option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    required=True,
    help="The model file.",
)
@options.as_json
def fit(output: Path, as_json: bool, **given: ClickValue) -> None:
    """Fit a VAR, and save it as a model that can be kept current."""
    options.start_r(given)
    import pandas as pd

    from pyvarbridge.io.files import check_destination
    from pyvarbridge.models.updating.updated_var import UpdatedVAR
    from pyvarbridge.workflow.job import refuse_model_options

    check_destination(output, given["data"])
    updating = {name: given.pop(name) for name in _UPDATING_OPTIONS}
    source = options.read_data(given, fits=True)
    if isinstance(source, pd.DataFrame):
        fitted = _fit_table(source, **given)
    else:  # It is a model that was fitted in R.
        refuse_model_options(given)
        fitted = source
    model = UpdatedVAR.from_fit(fitted, **updating)
    model.save(output)
    sample_line = fitted._headline().split("\n")[1]
    _show_model(model, as_json, {"engine": fitted.engine}, sample_line)
    note(f"Wrote {output}")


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
@options.reading
@option("--append", is_flag=True, help="The rows have no time, and come next.")
@option("--threshold", default=3.0, help="Flag values this many deviations off.")
@option("--accept-jumps", is_flag=True, help="A jump in the values or dates is real.")
@option("--relearn", is_flag=True, help="Learn again from the whole history.")
@options.as_json
def update(
    model: Path,
    append: bool,
    threshold: float,
    accept_jumps: bool,
    relearn: bool,
    as_json: bool,
    **given: ClickValue,
) -> None:
    """Absorb new, late and revised values into a saved model."""
    from pyvarbridge.io.tables import read_rows
    from pyvarbridge.models.updating.saved_models import load, update_file

    known = load(model)
    rows = read_rows(given.pop("data"), known.names, **given)
    updated = update_file(
        model,
        rows,
        append=append,
        threshold=threshold,
        accept_jumps=accept_jumps,
        relearn=relearn,
    )
    report = updated.last_update
    assert report is not None
    _show_model(updated, as_json, {"update": report}, report.summary)


def _show_model(
    model: "UpdatedVAR", as_json: bool, extra: dict[str, object], first_line: str
) -> None:
    """Print the model. JSON gets the `extra` keys, and text gets the `first_line`."""
    nowcast = model.nowcast()
    if not as_json:
        say(first_line)
        say(model._headline())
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


def show_nowcast(nowcast: "pd.DataFrame", level: float) -> None:
    """Print the estimates of missing values, if there are any."""
    if len(nowcast):
        say(f"Nowcast of the missing values, with {100 * level:g}% intervals:")
        show_frame(nowcast)
