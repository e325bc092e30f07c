"""A whole job's data and options, checked before any engine starts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import ParamSpec, TypedDict, TypeVar

import numpy as np

from pyvarbridge.core.errors import DataError, RError, RWarning, warn
from pyvarbridge.core.inputs import ExogLike, NoiseOption, TableLike, TransformOption
from pyvarbridge.core.options import (
    ENGINES,
    RECURSIONS,
    Auto,
    CriterionOption,
    Deterministic,
    EngineOption,
    Recursion,
    Restricted,
    SeasonOption,
    check_choice,
    check_count,
    check_level,
    check_number,
)
from pyvarbridge.core.text import listed
from pyvarbridge.models.base.engine import python_first
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.models.base.matrix_input import covariance
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.sample import Sample, prepare_sample
from pyvarbridge.models.cointegration.choice import with_rank
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.noise import is_joint_mle, is_mle
from pyvarbridge.models.var.specification import ModelOptions, model_options

P = ParamSpec("P")
T = TypeVar("T")


class JobOptions(TypedDict, total=False):
    """The options of a whole job. `analyze` describes each of them."""

    lags: int | Auto
    deterministic: Deterministic
    season: SeasonOption
    log: bool
    diff: int | Auto
    transform: TransformOption | None
    max_lags: int | None
    criterion: CriterionOption
    rank: int | Auto | None
    restricted: Restricted | None
    noise: NoiseOption
    drift: float
    recursion: Recursion
    steps: int
    level: float
    irf_steps: int
    runs: int | None
    seed: int | None
    engine: EngineOption


DEFAULTS = JobOptions(
    lags="auto",
    deterministic="const",
    season=None,
    log=False,
    diff="auto",
    transform=None,
    max_lags=None,
    criterion="SC",
    rank=None,
    restricted=None,
    noise=0.0,
    drift=0.0,
    recursion="exact",
    steps=5,
    level=0.95,
    irf_steps=10,
    runs=None,
    seed=0,
    engine="auto",
)
_FIXED_BY_A_FIT = (
    "lags",
    "deterministic",
    "season",
    "log",
    "diff",
    "transform",
    "rank",
    "exog",
)


@dataclass(frozen=True, eq=False)
class Job:
    """Checked data and options. `options` are as given, with the defaults filled in."""

    sample: Sample
    model: ModelOptions
    options: JobOptions
    given_fit: VARFit | None = None


def plan_job(data: TableLike | Result, exog: ExogLike | None, given: JobOptions) -> Job:
    """Check everything that can be checked before an engine starts."""
    if not isinstance(data, Result):
        options, model = check_job_options(given)
        job = Job(prepare_sample(data, exog, log=model.log), model, options)
    elif isinstance(data, VARFit) and not data._spec.constrained:
        refuse_model_options({**given, "exog": exog})
        options, model = check_job_options(_with_options_of(data, given))
        job = Job(data._problem.sample, model, options, data)
    else:
        raise DataError(
            "A whole job starts from data or an unrestricted VAR, and not from this "
            f"{type(data).__name__}. Give the data, and for a VECM the option rank."
        )
    if not is_mle(options["noise"]):
        covariance("noise", options["noise"], job.sample.names)
    return job


def _with_options_of(fit: VARFit, given: JobOptions) -> JobOptions:
    """Add to `given` the options that would make `fit` again."""
    options = given.copy()
    options["lags"] = fit.lags
    options["deterministic"] = fit.deterministic
    options["season"] = fit.season
    options["engine"] = fit.engine
    if fit.log is None or fit.diff is None:
        options["transform"] = fit.transforms
    else:
        options["log"] = fit.log
        options["diff"] = fit.diff
    return options


def check_job_options(given: JobOptions) -> tuple[JobOptions, ModelOptions]:
    """Return the options with their defaults, and those that describe the model."""
    unknown = [name for name in given if name not in DEFAULTS]
    if unknown:
        raise TypeError(
            f"{unknown[0]!r} is not an option. Choose from {list(DEFAULTS)}."
        )
    options = DEFAULTS.copy()
    options.update(given)
    check_choice("recursion", options["recursion"], RECURSIONS)
    if is_joint_mle(options["noise"]):
        raise DataError(
            "A report or a backtest rests on least squares, which 'joint_mle' "
            "replaces. Use it with the command fit, or use 'mle' here."
        )
    check_choice("engine", options["engine"], ENGINES)
    options["level"] = check_level(options["level"])
    check_number("drift", options["drift"], zero=True)
    # Sizes past a limit cost a whole job only their own section, so they pass here.
    options["steps"] = check_count("steps", options["steps"], 1)
    options["irf_steps"] = check_count("irf_steps", options["irf_steps"], 1)
    if options["runs"] is not None:
        options["runs"] = check_count("runs", options["runs"], 0)
    if options["seed"] is not None:
        options["seed"] = check_count("seed", options["seed"], 0)
    model = model_options(
        lags=options["lags"],
        deterministic=options["deterministic"],
        season=options["season"],
        log=options["log"],
        diff=options["diff"],
        max_lags=options["max_lags"],
        criterion=options["criterion"],
        transform=options["transform"],
        usual_diff="auto",
    )
    return options, with_rank(model, options["rank"], options["restricted"])


def refuse_model_options(given: Mapping[str, object]) -> None:
    """Refuse options that a fitted model has already settled."""
    changed = [
        name
        for name in _FIXED_BY_A_FIT
        if name in given and np.any(given[name] != DEFAULTS.get(name))
    ]
    if changed:
        raise DataError(
            f"A fitted model brings its own {listed(changed)}. Leave that out."
        )


def outliving_r(job: Callable[P, T]) -> Callable[P, T]:
    """If R fails and was not asked for by name, show Python's results instead."""

    @wraps(job)
    def carrying_on(*given: P.args, **named: P.kwargs) -> T:
        try:
            return job(*given, **named)
        except RError as error:
            if named.get("engine", "auto") != "auto":
                raise
            reason = str(error)
        warn(f"This was done in Python. {reason}", RWarning)
        with python_first():
            return job(*given, **named)

    return carrying_on


def attempt(name: str, compute: Callable[[], T]) -> T | Skipped:
    """Run a part that the rest does not depend on, or say why it cannot be run."""
    try:
        return compute()
    except DataError as error:
        return Skipped(name, str(error))
