"""The vocabulary of options, and checks of single option values."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Literal, TypeAlias, TypeVar, get_args

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.text import quoted

# Each option with a fixed set of words has a type, so that an editor can complete it,
# and a tuple of the same words, which `check_choice` and the command line read.
Auto: TypeAlias = Literal["auto"]
EngineName: TypeAlias = Literal["r", "native"]
EngineOption: TypeAlias = Literal["auto", "r", "native"]
Deterministic: TypeAlias = Literal["none", "const", "trend", "both"]
Restricted: TypeAlias = Literal["none", "const", "trend"]
Criterion: TypeAlias = Literal["AIC", "HQ", "SC", "FPE"]
#: BIC is another name for SC.
CriterionOption: TypeAlias = Literal["AIC", "HQ", "SC", "BIC", "FPE"]
Recursion: TypeAlias = Literal["exact", "per_lag", "as_published"]
Method: TypeAlias = Literal["state", "joint", "refit", "adaptive"]
Benchmark: TypeAlias = Literal[
    "autoregression", "seasonal_naive", "mean", "drift", "random_walk"
]
StarMethod: TypeAlias = Literal["ukf", "ekf", "particle", "as_published"]
FilterModel: TypeAlias = Literal[
    "local-level", "local-trend", "estar", "lstar", "seasonal"
]
DateOrder: TypeAlias = Literal["day-first", "month-first", "excel", "r", "stata"]
Frequency: TypeAlias = Literal[
    "annual", "semiannual", "quarterly", "monthly", "weekly", "daily"
]
Aggregation: TypeAlias = Literal["mean", "sum", "last"]
Growth: TypeAlias = Literal["period", "annualized", "year"]
PriorName: TypeAlias = Literal["fit", "minnesota", "normal"]
SerialMethod: TypeAlias = Literal[
    "portmanteau", "adjusted_portmanteau", "breusch_godfrey", "edgerton_shukur"
]
TransformWord: TypeAlias = Literal[
    "none", "log", "diff", "log-diff", "diff2", "log-diff2", "auto", "file"
]
#: The number of seasons in a year, "auto" to test for them, or None for no seasons.
SeasonOption: TypeAlias = int | Auto | None

ENGINES: tuple[EngineOption, ...] = get_args(EngineOption)
DETERMINISTIC: tuple[Deterministic, ...] = get_args(Deterministic)
RESTRICTED: tuple[Restricted, ...] = get_args(Restricted)
CRITERIA: tuple[Criterion, ...] = get_args(Criterion)
RECURSIONS: tuple[Recursion, ...] = get_args(Recursion)
METHODS: tuple[Method, ...] = get_args(Method)
BENCHMARKS: tuple[Benchmark, ...] = get_args(Benchmark)
STAR_METHODS: tuple[StarMethod, ...] = get_args(StarMethod)
FILTER_MODELS: tuple[FilterModel, ...] = get_args(FilterModel)
DATE_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
FREQUENCIES: tuple[Frequency, ...] = get_args(Frequency)
AGGREGATIONS: tuple[Aggregation, ...] = get_args(Aggregation)
GROWTHS: tuple[Growth, ...] = get_args(Growth)
PRIORS: tuple[PriorName, ...] = get_args(PriorName)
SERIAL_METHODS: tuple[SerialMethod, ...] = get_args(SerialMethod)
SIGNIFICANCE = 0.05

Word = TypeVar("Word", bound=str)


def check_choice(name: str, value: object, allowed: Sequence[Word]) -> Word:
    """Return `value` if it is one of `allowed`."""
    if isinstance(value, str) and value in allowed:
        return allowed[allowed.index(value)]
    raise DataError(f"{name} must be {quoted(allowed, 'or')}, not {value!r}.")


def check_count(name: str, value: object, least: int, *, auto: bool = False) -> int:
    """Return `value` as an int; `auto` says that the caller also takes "auto"."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = int(value) if isinstance(value, Integral) else float(value)
        if number % 1 == 0 and number >= least:
            return int(number)
    also = " or 'auto'" if auto else ""
    raise DataError(
        f"{name} must be a whole number of at least {least}{also}, not {value!r}."
    )


def check_count_or_auto(name: str, value: object, least: int) -> int | None:
    """Return `value` as an int, or None for ``"auto"``."""
    if isinstance(value, str) and value == "auto":
        return None
    return check_count(name, value, least, auto=True)


def check_season(value: object) -> SeasonOption:
    """Return a number of seasons, ``"auto"``, or None for no seasons."""
    if value is None:
        return None
    return check_count_or_auto("season", value, 2) or "auto"


def check_steps(value: object) -> int:
    """Return the number of steps to forecast."""
    return check_limit("steps", check_count("steps", value, 1), "Ask for fewer.")


def check_flag(name: str, value: object) -> bool:
    """Return `value` if it is True or False, of Python or of numpy."""
    is_scalar = getattr(value, "ndim", None) == 0
    is_numpy_bool = is_scalar and getattr(value, "dtype", None) == bool
    if isinstance(value, bool) or is_numpy_bool:
        return bool(value)
    raise DataError(f"{name} must be True or False, not {value!r}.")


def check_level(value: object) -> float:
    """Return the coverage of an interval."""
    if isinstance(value, Real) and 0 < float(value) < 1:
        return float(value)
    raise DataError(f"level must lie between 0 and 1, such as 0.95, not {value!r}.")


def check_number(name: str, value: object, *, zero: bool = False) -> float:
    """Return a finite number above zero or, if `zero`, not below it."""
    if isinstance(value, Real) and not isinstance(value, bool):
        if 0 < float(value) < math.inf or (zero and float(value) == 0):
            return float(value)
    bound = "of zero or more" if zero else "above zero"
    raise DataError(f"{name} must be a number {bound}, not {value!r}.")


def check_real(name: str, value: object) -> float:
    """Return a finite number of either sign."""
    if isinstance(value, Real) and not isinstance(value, bool):
        if math.isfinite(float(value)):
            return float(value)
    raise DataError(f"{name} must be a finite number, not {value!r}.")


def check_criterion(
    value: object, allowed: Sequence[Criterion] = CRITERIA
) -> Criterion:
    """Return a criterion's name as vars spells it; BIC is another name for SC."""
    if isinstance(value, str):
        value = "SC" if value.upper() == "BIC" else value.upper()
    return check_choice("criterion", value, allowed)
