"""Residual tests: their default lags, and whether a sample can support them."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import SERIAL_METHODS, check_choice, check_count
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

#: The place and the name of the one series to test, or None for all together.
One: TypeAlias = tuple[int, Hashable] | None
NAMES = {
    "normality": "Jarque-Bera",
    "portmanteau": "Portmanteau",
    "adjusted_portmanteau": "Adjusted portmanteau",
    "breusch_godfrey": "Breusch-Godfrey",
    "edgerton_shukur": "Edgerton-Shukur",
    "arch": "ARCH-LM",
}
_NORMALITY = {
    "joint": (NAMES["normality"], "the residuals are normal"),
    "skewness": ("Skewness", "the residuals are not skewed"),
    "kurtosis": ("Kurtosis", "the residuals' tails are those of a normal distribution"),
}
# The defaults of vars.
_PORTMANTEAU_LAGS = 16
_LM_LAGS = 5


def normality(spec: VARSpec, part: str, one: One, engine: Engine) -> HypothesisTest:
    name, null = _NORMALITY[check_choice("part", part, list(_NORMALITY))]
    # Whitening k series leaves no shape to measure unless rows remain beyond them.
    _require(name, None, spec, lambda _: spec.width + spec.size + 2)
    if one and part != "joint":
        raise DataError(
            "As in vars, one series has only the joint test. Leave out part."
        )
    found = engine.run(native.normality, spec, part, one and one[0])
    return HypothesisTest._of(name, _about(null, one), found, engine.name, None)


def serial(
    spec: VARSpec, method: str, lags: int | None, engine: Engine
) -> HypothesisTest:
    name = NAMES[check_choice("method", method, SERIAL_METHODS)]
    if method.endswith("portmanteau"):
        lags = _portmanteau_lags(name, spec, lags)
    else:
        lags = _regression_lags(
            name, spec, lags, lambda n: spec.width + n * spec.size, spec.size, 0
        )
        _require_rank(name, lags, native.serial_columns(spec, lags))
    null = f"the residuals are uncorrelated up to lag {lags}"
    found = engine.run(native.serial, spec, method, lags)
    return HypothesisTest._of(name, null, found, engine.name, lags)


def arch(spec: VARSpec, lags: int | None, one: One, engine: Engine) -> HypothesisTest:
    name, products = NAMES["arch"], 1 if one else spec.size * (spec.size + 1) // 2
    if one and lags is None:
        lags = max(1, min(_PORTMANTEAU_LAGS, spec.nobs // 4))
    lags = _regression_lags(name, spec, lags, lambda n: 1 + n * products, products, 1)
    _require_rank(name, lags, native.arch_columns(spec, lags, one and one[0]))
    null = f"the residuals have no ARCH effects up to lag {lags}"
    found = engine.run(native.arch, spec, lags, one and one[0])
    return HypothesisTest._of(name, _about(null, one), found, engine.name, lags)


def one_of(names: Sequence[Hashable], series: Any) -> One:
    if series is None:
        return None
    places = positions(names, series, "series")
    if len(places) != 1:
        raise DataError("series takes one name. Leave it out to test them all.")
    return places[0], names[places[0]]


def _about(null: str, one: One) -> str:
    return null.replace("residuals", f"residuals of {one[1]}") if one else null


def correlograms(
    spec: VARSpec, names: pd.Index, engine: Engine
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the residuals' ACF and PACF from lag 1, as R's ``acf`` and ``pacf`` do."""
    most = min(int(10 * np.log10(spec.nobs)), spec.nobs // 2, 30)
    found = engine.run(native.correlograms, spec, most)
    lags = pd.RangeIndex(1, most + 1, name="lag")
    acf, pacf = (pd.DataFrame(one, lags, names) for one in found)
    return acf, pacf


def _portmanteau_lags(name: str, spec: VARSpec, lags: int | None) -> int:
    if lags is None:
        lags = max(spec.lags + 1, min(_PORTMANTEAU_LAGS, spec.nobs // 4))
    lags = check_count("lags", lags, 1)
    if lags <= spec.lags:
        raise DataError(
            f"The {name} test of a VAR({spec.lags}) has no degrees of freedom at "
            f"lags={lags}. Use at least {spec.lags + 1}."
        )
    _require(name, lags, spec, lambda n: n + 2, least=spec.lags + 1)
    return lags


def _regression_lags(
    name: str,
    spec: VARSpec,
    lags: int | None,
    width: Callable[[int], int],
    equations: int,
    lost_per_lag: int,
) -> int:
    """Choose and check the lags of an auxiliary regression of `width` regressors.

    Like the VAR itself, it must keep a residual degree of freedom per equation. If
    the default of vars does not, take the largest lag with two rows per regressor.
    """

    def needed(n: int) -> int:
        return n * lost_per_lag + width(n) + equations

    def roomy(n: int) -> bool:
        return spec.nobs >= max(needed(n), n * lost_per_lag + 2 * width(n))

    if lags is None:
        fits = spec.nobs >= needed(_LM_LAGS)
        lags = _LM_LAGS if fits else max(1, largest(_LM_LAGS, roomy))
    lags = check_count("lags", lags, 1)
    _require(name, lags, spec, needed)
    check_cells(spec.nobs, width(lags))
    return lags


def _require_rank(name: str, lags: int, columns: Array) -> None:
    """vars would drop the dependent columns, and still count them as restrictions."""
    if first_dependence(columns):
        raise ShortSampleError(
            f"The {name} test at {counted(lags, 'lag')} has too few distinct "
            "residuals, so the columns of its regression are collinear. This happens "
            "when dummies fit most rows exactly, as seasons seen only once do. Give "
            "more rows, or use fewer lags or dummies."
        )


def _require(
    name: str,
    lags: int | None,
    spec: VARSpec,
    needed: Callable[[int], int],
    least: int = 1,
) -> None:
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
