"""Impulse responses and variance decompositions, with their names."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DivergenceError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_count, check_flag, check_steps
from pyvarbridge.core.records import ResponseSpec, VARSpec
from pyvarbridge.core.text import counted
from pyvarbridge.io.progress import progress
from pyvarbridge.models.base.engine import ENGINE_WORDS, Engine
from pyvarbridge.models.base.result import Result
from pyvarbridge.native.var import responses as native

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_R_INTEGERS = 2**31
# Numbers in one batch of native regressions: few enough to stay in the cache.
_BATCH = 250_000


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

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each impulse, response and step."""
        parts = {"value": self.responses, "lower": self.lower, "upper": self.upper}
        levels = [list(self.names), list(self.names), range(len(self.responses))]
        rows = pd.MultiIndex.from_product(levels, names=["impulse", "response", "step"])
        return pd.DataFrame(
            {k: v.T.ravel() for k, v in parts.items() if v is not None}, rows
        )

    def plot(self) -> "Figure":
        """Draw each series' responses, to the four impulses that move it most."""
        from pyvarbridge.plots.figures import grid
        from pyvarbridge.plots.responses import response_cards

        return grid(response_cards(self.names, {self._kind(): self._bounds()}))

    def _bounds(self) -> tuple[Array, Array | None, Array | None]:
        return self.responses, self.lower, self.upper

    def _kind(self) -> str:
        words = "cumulative " * self.cumulative + (
            "orthogonal" if self.orthogonal else "plain"
        )
        return words.capitalize()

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


def _new_seed() -> int:
    return int(np.random.default_rng().integers(_R_INTEGERS))


def bootstrap(
    spec: VARSpec,
    request: ResponseSpec,
    runs: int,
    seed: int | None,
    engine: Engine,
    drawn_by: Engine,
) -> Bootstrap:
    """Resample the rows by the generator of `drawn_by`, and refit on `engine`."""
    runs = check_limit("bootstrap runs", check_count("runs", runs, 0), "Ask for fewer.")
    if seed is not None and check_count("seed", seed, 0) >= _R_INTEGERS:
        raise DataError(f"seed must be below {_R_INTEGERS}, as in R.")
    seed = None if seed is None else int(seed)
    _check_size(spec, request.steps + 1, runs)
    if not runs:
        return Bootstrap(None, seed)
    state = seed = _new_seed() if seed is None else seed
    request = replace(request, cumulative=False)
    draws = np.empty((runs, request.steps + 1, spec.size, spec.size))
    batch = max(16, _BATCH // (spec.nobs * (spec.width + spec.size)))
    if engine.name == "r":  # R cannot be interrupted, so it must return often.
        batch = max(1, 20_000 // (spec.nobs * spec.size + 800))
    with progress("Bootstrap", runs) as show:
        for done in range(0, runs, batch):
            count = min(batch, runs - done)
            picks, state = drawn_by.run(native.resampled_rows, spec.nobs, count, state)
            found = engine.run(native.bootstrap_irf, spec, request, picks)
            draws[done : done + count] = _finite(found)
            show(done + count)
    return Bootstrap(draws, seed)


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
    )


def fevd(
    spec: VARSpec, names: Sequence[Hashable], steps: int, engine: Engine
) -> VarianceDecomposition:
    _check_size(spec, check_steps(steps), 0)
    with np.errstate(over="ignore", invalid="ignore"):
        shares = _finite(engine.run(native.fevd, spec, int(steps)))
    return VarianceDecomposition(shares, tuple(names), engine.name)


def _check_size(spec: VARSpec, steps: int, runs: int) -> None:
    count = (runs + 1) * steps * spec.size**2
    check_limit("impulse-response values", count, "Ask for fewer runs or steps.")


def _finite(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise DivergenceError(
            "The responses overflow: the model is explosive. Use fewer steps."
        )
    return values
