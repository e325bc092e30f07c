"""Causality tests on named series."""

from collections.abc import Hashable, Sequence
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.records import Partition, VARSpec
from pyvarbridge.core.text import listed, quoted
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.native.var import causality as native


def partition(names: Sequence[Hashable], cause: Any, effect: Any = None) -> Partition:
    """Number the series in `cause` and `effect`; no effect means all the others."""
    causes = _positions(names, cause, "cause")
    rest = tuple(one for one in range(len(names)) if one not in causes)
    effects = rest if effect is None else _positions(names, effect, "effect")
    if not effects or set(effects) - set(rest):
        raise DataError(
            "cause and effect must be different series, with at least one in each."
        )
    return causes, effects


def granger(
    spec: VARSpec, names: Sequence[Hashable], groups: list[Partition], engine: Engine
) -> list[HypothesisTest]:
    return [
        HypothesisTest._of(
            "Granger causality",
            f"the past of {_words(names, cause)} does not help to predict "
            + _words(names, effect, "or"),
            found,
            engine.name,
            None,
        )
        for (cause, effect), found in zip(
            groups, engine.run(native.granger, spec, groups)
        )
    ]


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


def _positions(names: Sequence[Hashable], given: Any, role: str) -> tuple[int, ...]:
    several = isinstance(given, (list, set, pd.Index, np.ndarray)) or (
        isinstance(given, tuple) and given not in names
    )
    wanted = list(given) if several else [given]
    unknown = [name for name in wanted if name not in names]
    if unknown or not wanted:
        raise DataError(
            f"{role} must name one or more of {quoted(names)}, not {given!r}."
        )
    return tuple(sorted({names.index(name) for name in wanted}))


def _words(names: Sequence[Hashable], columns: Sequence[int], last: str = "and") -> str:
    return listed((names[column] for column in columns), last)
