"""Causality tests on named series."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_choice
from pyvarbridge.core.records import Partition, Statistic, VARSpec
from pyvarbridge.core.text import listed
from pyvarbridge.models.base.draws import Draws
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.base.hypothesis import BootstrapTest, HypothesisTest
from pyvarbridge.models.base.matrix_input import positions
from pyvarbridge.models.base.regression_checks import check_cells
from pyvarbridge.native.random import normal_draws
from pyvarbridge.native.var import causality as native

_COVARIANCES = ("classical", "HC0", "HC1", "HC2", "HC3", "HC4")


def partition(names: Sequence[Hashable], cause: Any, effect: Any = None) -> Partition:
    """Number the series in `cause` and `effect`; no effect means all the others."""
    causes = positions(names, cause, "cause")
    rest = tuple(one for one in range(len(names)) if one not in causes)
    effects = rest if effect is None else positions(names, effect, "effect")
    if not effects or set(effects) - set(rest):
        raise DataError(
            "cause and effect must be different series, with at least one in each."
        )
    return tuple(sorted(causes)), tuple(sorted(effects))


def granger(
    spec: VARSpec, names: Sequence[Hashable], groups: list[Partition], engine: Engine
) -> list[HypothesisTest]:
    results = engine.run(native.granger, spec, groups)
    return [_labelled(names, *pair, engine) for pair in zip(groups, results)]


def one_granger(
    spec: VARSpec,
    names: Sequence[Hashable],
    group: Partition,
    covariance: str,
    draws: Draws,
    engine: Engine,
) -> HypothesisTest:
    """One test, perhaps under a robust `covariance` or with a bootstrapped p-value."""
    if check_choice("covariance", covariance, _COVARIANCES) == "classical":
        test = granger(spec, names, [group], engine)[0]
    else:
        _check_robust(spec, group, covariance)
        found = engine.run(native.robust_granger, spec, group, covariance)
        test = _labelled(names, group, found, engine)
        test = replace(test, name=f"{test.name} ({covariance})")
    if not draws.runs:
        return test

    def compute(weights: Array) -> Array:
        return engine.run(native.bootstrap_granger, spec, group, covariance, weights)

    batch = max(1, 500_000 // spec.nobs)
    values = draws.apply(compute, normal_draws, spec.nobs, batch, engine)
    pvalue = float(np.mean(values > test.statistic))
    return BootstrapTest(
        **vars(replace(test, pvalue=pvalue)),
        runs=draws.runs,
        seed=draws.seed,
        draws=values,
    )


def _check_robust(spec: VARSpec, group: Partition, covariance: str) -> None:
    tested, df = spec.lags * len(group[0]) * len(group[1]), spec.nobs - spec.width
    check_cells(spec.nobs, spec.size * spec.width)
    if tested >= df:
        raise ShortSampleError(
            f"A robust test of {tested} coefficients needs more degrees of freedom "
            f"than that, and there are {df}. Use fewer lags, or name one effect."
        )
    if covariance not in ("HC0", "HC1") and native.leverage(spec).max() > 1 - 1e-8:
        raise DataError(
            f"A dummy fits one row exactly, and {covariance} divides by zero there. "
            "Use covariance='HC1'."
        )


def _labelled(
    names: Sequence[Hashable], group: Partition, found: Statistic, engine: Engine
) -> HypothesisTest:
    cause, effect = _words(names, group[0]), _words(names, group[1], "or")
    null = f"the past of {cause} does not help to predict {effect}"
    return HypothesisTest._of("Granger causality", null, found, engine.name, None)


def instantaneous(
    spec: VARSpec, names: Sequence[Hashable], groups: list[Partition], engine: Engine
) -> list[HypothesisTest]:
    results = engine.run(native.instantaneous, spec, [cause for cause, _ in groups])
    return [
        HypothesisTest._of(
            "Instantaneous causality",
            f"the shocks of {_words(names, cause)} are uncorrelated with those of "
            + _words(names, effect),
            found,
            engine.name,
            None,
        )
        for (cause, effect), found in zip(groups, results)
    ]


def pairwise(spec: VARSpec, names: Sequence[Hashable], engine: Engine) -> pd.DataFrame:
    pairs = list(permutations(range(len(names)), 2))
    found = engine.run(
        native.granger, spec, [((cause,), (effect,)) for cause, effect in pairs]
    )
    return pd.DataFrame(
        {
            "cause": [names[cause] for cause, _ in pairs],
            "effect": [names[effect] for _, effect in pairs],
            "statistic": [one.value for one in found],
            "df1": [one.df[0] for one in found],
            "df2": [one.df[1] for one in found],
            "pvalue": [one.pvalue for one in found],
        }
    )


def _words(names: Sequence[Hashable], columns: Sequence[int], last: str = "and") -> str:
    return listed((names[column] for column in columns), last)
