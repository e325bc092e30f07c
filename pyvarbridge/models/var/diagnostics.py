"""Residual tests: their default lags, and whether a sample can support them."""

from collections.abc import Callable, Hashable, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import (
    SERIAL_METHODS,
    SerialMethod,
    check_choice,
    check_count,
)
from pyvarbridge.core.records import VARSpec
from pyvarbridge.core.text import counted
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.models.base.matrix_input import positions
from pyvarbridge.models.base.regression_checks import (
    check_cells,
    first_dependence,
    largest,
)
from pyvarbridge.native.var import diagnostics as native

NormalityPart: TypeAlias = Literal["joint", "skewness", "kurtosis"]

#: The name under which each test is shown.
NAMES = {
    "normality": "Jarque-Bera",
    "portmanteau": "Portmanteau",
    "adjusted_portmanteau": "Adjusted portmanteau",
    "breusch_godfrey": "Breusch-Godfrey",
    "edgerton_shukur": "Edgerton-Shukur",
    "arch": "ARCH-LM",
}
# The name and the null hypothesis of each part of the normality test.
_NORMALITY: dict[NormalityPart, tuple[str, str]] = {
    "joint": (NAMES["normality"], "the residuals are normal"),
    "skewness": ("Skewness", "the residuals are not skewed"),
    "kurtosis": ("Kurtosis", "the residuals' tails are those of a normal distribution"),
}
# The defaults of vars.
_PORTMANTEAU_LAGS = 16
_LM_LAGS = 5


class SingleSeries(NamedTuple):
    """The one series whose residuals are to be tested alone."""

    column: int
    name: Hashable


def single_series(names: Sequence[Hashable], series: Hashable) -> SingleSeries | None:
    """Check the option `series`. None means that all are tested together."""
    if series is None:
        return None
    columns = positions(names, series, "series")
    if len(columns) != 1:
        raise DataError("series takes one name. Leave it out to test them all.")
    return SingleSeries(columns[0], names[columns[0]])


def normality(
    spec: VARSpec, part: NormalityPart, single: SingleSeries | None, engine: Engine
) -> HypothesisTest:
    """Run the Jarque-Bera test, or one `part` of it."""
    name, null = _NORMALITY[check_choice("part", part, list(_NORMALITY))]
    # Whitening k series leaves no shape to measure unless rows remain beyond them.
    _require_rows(name, None, spec, lambda _: spec.width + spec.size + 2)
    if single and part != "joint":
        raise DataError(
            "As in vars, one series has only the joint test. Leave out part."
        )
    column = single.column if single else None
    found = engine.run(native.normality, spec, part, column)
    return HypothesisTest._of(name, _null_of(null, single), found, engine.name, None)


def serial(
    spec: VARSpec, method: SerialMethod, lags: int | None, engine: Engine
) -> HypothesisTest:
    """Run a test for autocorrelation. None for `lags` is the default."""
    name = NAMES[check_choice("method", method, SERIAL_METHODS)]
    if method.endswith("portmanteau"):
        lags = _portmanteau_lags(name, spec, lags)
    else:
        lags = _regression_lags(
            name,
            spec,
            lags,
            equations=spec.size,
            fixed_regressors=spec.width,
            loses_rows=False,
        )
        _require_rank(name, lags, native.serial_columns(spec, lags))
    null = f"the residuals are uncorrelated up to lag {lags}"
    found = engine.run(native.serial, spec, method, lags)
    return HypothesisTest._of(name, null, found, engine.name, lags)


def arch(
    spec: VARSpec, lags: int | None, single: SingleSeries | None, engine: Engine
) -> HypothesisTest:
    """Run the ARCH-LM test. None for `lags` is the default."""
    name = NAMES["arch"]
    column = single.column if single else None
    # The test regresses the residuals' squares and cross-products on their own past.
    products = 1 if single else spec.size * (spec.size + 1) // 2
    if single and lags is None:
        lags = max(1, min(_PORTMANTEAU_LAGS, spec.nobs // 4))
    lags = _regression_lags(
        name, spec, lags, equations=products, fixed_regressors=1, loses_rows=True
    )
    _require_rank(name, lags, native.arch_columns(spec, lags, column))
    null = f"the residuals have no ARCH effects up to lag {lags}"
    found = engine.run(native.arch, spec, lags, column)
    return HypothesisTest._of(name, _null_of(null, single), found, engine.name, lags)


def _null_of(null: str, single: SingleSeries | None) -> str:
    """Put the name of a single series into the words of a null hypothesis."""
    return null.replace("residuals", f"residuals of {single.name}") if single else null


def correlograms(
    spec: VARSpec, names: pd.Index, engine: Engine
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the residuals' ACF and PACF from lag 1, as R's ``acf`` and ``pacf`` do."""
    most = min(int(10 * np.log10(spec.nobs)), spec.nobs // 2, 30)
    acf, pacf = engine.run(native.correlograms, spec, most)
    lags = pd.RangeIndex(1, most + 1, name="lag")
    return pd.DataFrame(acf, lags, names), pd.DataFrame(pacf, lags, names)


def _portmanteau_lags(name: str, spec: VARSpec, lags: int | None) -> int:
    """Choose and check the lags of a portmanteau test, which must exceed the VAR's."""
    if lags is None:
        lags = max(spec.lags + 1, min(_PORTMANTEAU_LAGS, spec.nobs // 4))
    lags = check_count("lags", lags, 1)
    if lags <= spec.lags:
        raise DataError(
            f"The {name} test of a VAR({spec.lags}) has no degrees of freedom at "
            f"lags={lags}. Use at least {spec.lags + 1}."
        )
    _require_rows(name, lags, spec, lambda n: n + 2, least=spec.lags + 1)
    return lags


def _regression_lags(
    name: str,
    spec: VARSpec,
    lags: int | None,
    *,
    equations: int,
    fixed_regressors: int,
    loses_rows: bool,
) -> int:
    """Choose and check the lags of a test's auxiliary regression.

    Each lag adds a regressor for each of its `equations` and, if `loses_rows`, costs a
    row. Like the VAR itself, the regression must keep a residual degree of freedom per
    equation. If it would not at the default of vars, the default is the largest lag
    that leaves two rows for each regressor.
    """

    def regressors(count: int) -> int:
        return fixed_regressors + count * equations

    def lost_rows(count: int) -> int:
        return count if loses_rows else 0

    def needed_rows(count: int) -> int:
        return lost_rows(count) + regressors(count) + equations

    def is_roomy(count: int) -> bool:
        two_for_each = lost_rows(count) + 2 * regressors(count)
        return spec.nobs >= max(needed_rows(count), two_for_each)

    if lags is None:
        default_fits = spec.nobs >= needed_rows(_LM_LAGS)
        lags = _LM_LAGS if default_fits else max(1, largest(_LM_LAGS, is_roomy))
    lags = check_count("lags", lags, 1)
    _require_rows(name, lags, spec, needed_rows)
    check_cells(spec.nobs, regressors(lags))
    return lags


def _require_rank(name: str, lags: int, columns: Array) -> None:
    """Refuse a test whose regression has collinear columns.

    vars would drop the dependent columns, and still count them as restrictions.
    """
    if first_dependence(columns):
        raise ShortSampleError(
            f"The {name} test at {counted(lags, 'lag')} has too few distinct "
            "residuals, so the columns of its regression are collinear. This happens "
            "when dummies fit most rows exactly, as seasons seen only once do. Give "
            "more rows, or use fewer lags or dummies."
        )


def _require_rows(
    name: str,
    lags: int | None,
    spec: VARSpec,
    needed: Callable[[int], int],
    least: int = 1,
) -> None:
    """Refuse a test if the fit has fewer rows than are `needed` at these `lags`.

    The error names the largest lag that works, if that is at least `least`.
    """
    if spec.nobs >= needed(lags or 0):
        return
    works = largest(lags or 0, lambda n: spec.nobs >= needed(n))
    remedy = (
        f"The largest lag that works is {works}."
        if works >= least
        else "It takes more rows or fewer series."
    )
    at = f" at {counted(lags, 'lag')}" if lags else ""
    raise ShortSampleError(
        f"The {name} test of {spec.size} series{at} needs at least "
        f"{needed(lags or 0):,} residuals, and there are {spec.nobs:,}. {remedy}"
    )
