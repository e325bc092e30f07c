"""A whole job's data and options, checked before any engine starts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from pyvarbridge.bridge import session
from pyvarbridge.core.errors import DataError, RError, RWarning, warn
from pyvarbridge.core.options import (
    ENGINES,
    RECURSIONS,
    check_choice,
    check_count,
    check_level,
    check_number,
)
from pyvarbridge.core.text import listed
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

_MODEL_DEFAULTS: dict[str, Any] = {
    "lags": "auto",
    "deterministic": "const",
    "season": None,
    "log": False,
    "diff": "auto",
    "transform": None,
    "max_lags": None,
    "criterion": "SC",
}
DEFAULTS: dict[str, Any] = _MODEL_DEFAULTS | {
    "rank": None,
    "restricted": None,
    "noise": 0.0,
    "drift": 0.0,
    "recursion": "exact",
    "steps": 5,
    "level": 0.95,
    "irf_steps": 10,
    "runs": None,
    "seed": 0,
    "engine": "auto",
}
_FIXED_BY_A_FIT = (
    "lags",
    "deterministic",
    "season",
    "log",
    "diff",
    "transform",
    "rank",
)


@dataclass(frozen=True, eq=False)
class Job:
    """Checked data and options. `options` are as given, with the defaults filled in."""

    sample: Sample
    model: ModelOptions
    options: dict[str, Any]
    given_fit: VARFit | None = None


def plan_job(data: Any, exog: Any, given: dict[str, Any]) -> Job:
    """Check everything that can be checked before an engine starts."""
    fit = data if isinstance(data, VARFit) else None
    if isinstance(data, Result) and (fit is None or fit._spec.constrained):
        raise DataError(
            "A whole job starts from data or an unrestricted VAR, and not from this "
            f"{type(data).__name__}. Give the data, and for a VECM the option rank."
        )
    if fit is not None:
        refuse_model_options(DEFAULTS | given | {"exog": exog})
        own = ["lags", "deterministic", "season", "engine"]
        if fit._problem.transform.mixed:
            given = given | {"transform": fit.transforms}
        else:
            own += ["log", "diff"]
        given = given | {name: getattr(fit, name) for name in own}
    options, model = check_job_options(given)
    sample = fit._problem.sample if fit else prepare_sample(data, exog, log=model.log)
    if not is_mle(options["noise"]):
        covariance("noise", options["noise"], sample.names)
    return Job(sample, model, options, fit)


def check_job_options(given: dict[str, Any]) -> tuple[dict[str, Any], ModelOptions]:
    for name in given.keys() - DEFAULTS.keys():
        raise TypeError(f"{name!r} is not an option. Choose from {list(DEFAULTS)}.")
    options = DEFAULTS | given
    check_choice("recursion", options["recursion"], RECURSIONS)
    if is_joint_mle(options["noise"]):
        raise DataError(
            "A report or a backtest rests on least squares, which 'joint_mle' "
            "replaces. "
            "Use it with the command fit, or use 'mle' here."
        )
    check_choice("engine", options["engine"], ENGINES)
    options["level"] = check_level(options["level"])
    check_number("drift", options["drift"], zero=True)
    # Sizes past a limit cost a whole job only their own section, so they pass here.
    for name, least in (("steps", 1), ("irf_steps", 1), ("runs", 0), ("seed", 0)):
        if options[name] is not None or name.endswith("steps"):
            options[name] = check_count(name, options[name], least)
    model = {name: options[name] for name in _MODEL_DEFAULTS}
    checked = model_options(**model, usual_diff="auto")
    return options, with_rank(checked, options["rank"], options["restricted"])


def refuse_model_options(options: dict[str, Any]) -> None:
    changed = [
        n for n in (*_FIXED_BY_A_FIT, "exog") if np.any(options[n] != DEFAULTS.get(n))
    ]
    if changed:
        raise DataError(
            f"A fitted model brings its own {listed(changed)}. Leave that out."
        )


def outliving_r(job: Callable[P, T]) -> Callable[P, T]:
    """If R fails and was not asked for by name, do the job again without it."""

    @wraps(job)
    def carrying_on(*given: P.args, **named: P.kwargs) -> T:
        try:
            return job(*given, **named)
        except RError as error:
            if named.get("engine", "auto") != "auto":
                raise
            reason = str(error)
        warn(f"This was done in Python, and not checked against R. {reason}", RWarning)
        with session.set_aside(reason):
            return job(*given, **named)

    return carrying_on


def attempt(name: str, compute: Callable[[], T]) -> T | Skipped:
    """Run a part that the rest does not depend on, or say why it cannot be run."""
    try:
        return compute()
    except DataError as error:
        return Skipped(name, str(error))
