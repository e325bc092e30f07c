"""Causality tests on named series."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import permutations
from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.inputs import Names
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

Covariance: TypeAlias = Literal["classical", "HC0", "HC1", "HC2", "HC3", "HC4"]
_COVARIANCES: tuple[Covariance, ...] = get_args(Covariance)
# The bootstrap draws at most this many numbers at a time.
_DRAWS_IN_A_BATCH = 500_000


def partition(
    names: Sequence[Hashable], cause: Names, effect: Names | None = None
) -> Partition:
    """Return the column numbers of `cause` and `effect`. None is all the others."""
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
    """Run the classical Granger test for each pair of causes and effects."""
    results = engine.run(native.granger, spec, groups)
    return [
        _label_granger(names, group, found, engine)
        for group, found in zip(groups, results)
    ]


def one_granger(
    spec: VARSpec,
    names: Sequence[Hashable],
    group: Partition,
    covariance: Covariance,
    draws: Draws,
    engine: Engine,
) -> HypothesisTest:
    """Run one Granger test, perhaps with a robust `covariance` or a bootstrap."""
    if check_choice("covariance", covariance, _COVARIANCES) == "classical":
        test = granger(spec, names, [group], engine)[0]
    else:
        _check_robust(spec, group, covariance)
        found = engine.run(native.robust_granger, spec, group, covariance)
        test = _label_granger(names, group, found, engine)
        test = replace(test, name=f"{test.name} ({covariance})")
    if not draws.runs:
        return test

    def compute(weights: Array) -> Array:
        return engine.run(native.bootstrap_granger, spec, group, covariance, weights)

    batch = max(1, _DRAWS_IN_A_BATCH // spec.nobs)
    values = draws.apply(compute, normal_draws, spec.nobs, batch, engine)
    pvalue = float(np.mean(values > test.statistic))
    return BootstrapTest(
        **vars(replace(test, pvalue=pvalue)),
        runs=draws.runs,
        seed=draws.seed,
        draws=values,
    )


def _check_robust(spec: VARSpec, group: Partition, covariance: Covariance) -> None:
    """Refuse a model in which the robust covariance would be singular or infinite."""
    causes, effects = group
    tested = spec.lags * len(causes) * len(effects)
    df = spec.nobs - spec.width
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


def _label_granger(
    names: Sequence[Hashable], group: Partition, found: Statistic, engine: Engine
) -> HypothesisTest:
    causes, effects = group
    cause = _list_names(names, causes)
    effect = _list_names(names, effects, "or")
    null = f"the past of {cause} does not help to predict {effect}"
    return HypothesisTest._of("Granger causality", null, found, engine.name, None)


def instantaneous(
    spec: VARSpec, names: Sequence[Hashable], groups: list[Partition], engine: Engine
) -> list[HypothesisTest]:
    """Test each group of causes for shocks that are correlated with the others'."""
    results = engine.run(native.instantaneous, spec, [cause for cause, _ in groups])
    tests = []
    for (causes, others), found in zip(groups, results):
        null = (
            f"the shocks of {_list_names(names, causes)} are uncorrelated with those "
            f"of {_list_names(names, others)}"
        )
        name = "Instantaneous causality"
        tests.append(HypothesisTest._of(name, null, found, engine.name, None))
    return tests


def pairwise(spec: VARSpec, names: Sequence[Hashable], engine: Engine) -> pd.DataFrame:
    """Run the Granger test for each ordered pair of series, given all the others."""
    pairs = list(permutations(range(len(names)), 2))
    groups: list[Partition] = [((cause,), (effect,)) for cause, effect in pairs]
    found = engine.run(native.granger, spec, groups)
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


def _list_names(
    names: Sequence[Hashable], columns: Sequence[int], last: str = "and"
) -> str:
    return listed((names[column] for column in columns), last)
