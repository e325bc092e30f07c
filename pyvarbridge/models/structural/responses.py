"""Impulse responses and variance decompositions, with their names."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DivergenceError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_flag, check_steps
from pyvarbridge.core.records import ResponseSpec, Structure, VARSpec
from pyvarbridge.core.text import counted
from pyvarbridge.models.base.draws import Draws
from pyvarbridge.models.base.engine import ENGINE_WORDS, Engine
from pyvarbridge.models.base.matrix_input import positions
from pyvarbridge.models.base.result import Result
from pyvarbridge.native.random import resampled_rows
from pyvarbridge.native.var import responses as native
from pyvarbridge.native.var.estimation import coefficients

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Numbers in one batch of native regressions: few enough to stay in the cache.
_BATCH = 250_000
MOST_IN_A_GRID = 6


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Responses, not cumulated, of the fits to each resample. None without runs."""

    draws: Array | None
    seed: int | None


@dataclass(frozen=True, eq=False, repr=False)
class ImpulseResponses(Result):
    """``responses[h, r, i]`` is series r, h steps after an impulse in series i.

    `lower` and `upper` have that shape too, and are None without bootstrap `runs`.
    `seed` repeats the bands, also if none was given.
    """

    responses: Array
    lower: Array | None
    upper: Array | None
    names: tuple[Hashable, ...]
    orthogonal: bool
    cumulative: bool
    level: float
    runs: int
    seed: int | None
    engine: str
    structural: bool
    _deviations: Array

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each impulse, response and step."""
        parts = {"value": self.responses, "lower": self.lower, "upper": self.upper}
        levels = [list(self.names), list(self.names), range(len(self.responses))]
        rows = pd.MultiIndex.from_product(levels, names=["impulse", "response", "step"])
        return pd.DataFrame(
            {k: v.T.ravel() for k, v in parts.items() if v is not None}, rows
        )

    def plot(self, *, impulse: Any = None, response: Any = None) -> "Figure":
        """Draw a grid, with a column for each impulse and a row for each response.

        Each is a name or a list of names, and by default all. Of more than six series,
        the default draws only the four impulses that move each most.
        """
        from pyvarbridge.plots.figures import grid
        from pyvarbridge.plots.responses import impulse_cards, response_cards

        if impulse is None and response is None and len(self.names) > MOST_IN_A_GRID:
            return grid(response_cards(self.names, {self._kind(): self._bounds()}))
        columns, rows = (
            positions(self.names, self.names if given is None else given, role)
            for role, given in (("impulse", impulse), ("response", response))
        )
        cards = impulse_cards(self.names, self._bounds(), columns, rows)
        return grid(cards, columns=min(len(cards), 8))

    def _bounds(self) -> tuple[Array, Array | None, Array | None]:
        return self.responses, self.lower, self.upper

    def _kind(self) -> str:
        shocks = "orthogonal" if self.orthogonal else "plain"
        shocks = "structural" if self.structural else shocks
        return ("cumulative " * self.cumulative + shocks).capitalize()

    def _headline(self) -> str:
        bands = f", with {100 * self.level:g}% bands from {counted(self.runs, 'run')}"
        where = ENGINE_WORDS[self.engine] + bands * bool(self.runs)
        return f"{self._kind()} impulse responses, {where}"

    def _table(self) -> pd.DataFrame:
        return self.to_frame()


@dataclass(frozen=True, eq=False, repr=False)
class VarianceDecomposition(Result):
    """``shares[h, r, i]`` is shock i's share in the error of series r, h + 1 ahead."""

    shares: Array
    names: tuple[Hashable, ...]
    engine: str
    structural: bool

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each series and horizon, and one column for each shock."""
        levels = [list(self.names), range(1, len(self.shares) + 1)]
        rows = pd.MultiIndex.from_product(levels, names=["series", "horizon"])
        values = np.swapaxes(self.shares, 0, 1).reshape(len(rows), -1)
        return pd.DataFrame(values.copy(), rows, list(self.names))

    def plot(self) -> "Figure":
        """Draw each series' four largest shares by horizon."""
        from pyvarbridge.plots.figures import grid
        from pyvarbridge.plots.responses import response_cards

        shares = {"Share of the error variance": (self.shares, None, None)}
        return grid(response_cards(self.names, shares, first_step=1))

    def _headline(self) -> str:
        return f"Forecast-error variance decomposition, {ENGINE_WORDS[self.engine]}"

    def _table(self) -> pd.DataFrame:
        return self.to_frame()


def response_spec(steps: int, orthogonal: bool, cumulative: bool) -> ResponseSpec:
    flags = check_flag("orthogonal", orthogonal), check_flag("cumulative", cumulative)
    return ResponseSpec(check_steps(steps), *flags)


def bootstrap(
    spec: VARSpec, request: ResponseSpec, runs: int, seed: int | None, engine: Engine
) -> Bootstrap:
    draws = Draws.of(runs, seed)
    _check_size(spec, request.steps + 1, draws.runs)
    if not draws.runs:
        return Bootstrap(None, draws.seed)
    request = replace(request, cumulative=False)
    found = refitted(native.bootstrap_irf, spec, request, draws, engine)
    return Bootstrap(found, draws.seed)


def refitted(
    function: Callable[[VARSpec, Any, Array], Array],
    spec: VARSpec,
    request: Any,
    draws: Draws,
    engine: Engine,
) -> Array:
    """Run a native `function` of resampled rows on `engine`, a batch at a time."""
    batch = max(16, _BATCH // (spec.nobs * (spec.width + spec.size)))
    if engine.name == "r":  # R cannot be interrupted, so it must return often.
        batch = max(1, 20_000 // (spec.nobs * spec.size + 800))

    def compute(picks: Array) -> Array:
        found = engine.run(function, spec, request, picks)
        if np.isnan(found.reshape(len(found), -1)[:, 0]).any():
            raise DataError(
                "On one of the bootstrap's resamples, the structural model has no "
                "estimate: it is barely identified. Restrict it more, or use runs=0."
            )
        return _finite(found)

    return draws.apply(compute, resampled_rows, spec.nobs, batch, engine)


def irf(
    spec: VARSpec,
    names: Sequence[Hashable],
    request: ResponseSpec,
    resampled: Bootstrap,
    level: float,
    engine: Engine,
) -> ImpulseResponses:
    point, draws = _finite(engine.run(native.irf, spec, request)), resampled.draws
    lower = upper = None
    if draws is not None:
        bands = engine.run(native.percentile_bands, draws, level, request.cumulative)
        lower, upper = map(_finite, bands)
    return ImpulseResponses(
        responses=point,
        lower=lower,
        upper=upper,
        names=tuple(names),
        orthogonal=request.orthogonal,
        cumulative=request.cumulative,
        level=level,
        runs=0 if draws is None else len(draws),
        seed=resampled.seed,
        engine=engine.name,
        structural=request.structure is not None,
        _deviations=coefficients(spec)[1].std(axis=0),
    )


def fevd(
    spec: VARSpec,
    names: Sequence[Hashable],
    steps: int,
    engine: Engine,
    structure: Structure | None = None,
) -> VarianceDecomposition:
    _check_size(spec, check_steps(steps), 0)
    with np.errstate(over="ignore", invalid="ignore"):
        shares = _finite(engine.run(native.fevd, spec, int(steps), structure))
    return VarianceDecomposition(
        shares, tuple(names), engine.name, structure is not None
    )


def _check_size(spec: VARSpec, steps: int, runs: int) -> None:
    count = (runs + 1) * steps * spec.size**2
    check_limit("impulse-response values", count, "Ask for fewer runs or steps.")


def _finite(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise DivergenceError(
            "The responses overflow: the model is explosive. Use fewer steps."
        )
    return values
