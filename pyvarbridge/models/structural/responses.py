"""Impulse responses and variance decompositions, with their names."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DivergenceError
from pyvarbridge.core.inputs import Names
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import EngineName, check_flag, check_steps
from pyvarbridge.core.records import ResponseSpec, Structure, VARSpec
from pyvarbridge.core.text import counted
from pyvarbridge.models.base.draws import Draws
from pyvarbridge.models.base.engine import ENGINE_WORDS, Engine
from pyvarbridge.models.base.matrix_input import positions
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.structural.band_coverage import persistence_cautions
from pyvarbridge.native.random import resampled_rows
from pyvarbridge.native.var import responses as native
from pyvarbridge.native.var.estimation import coefficients

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Numbers in one batch of native regressions: few enough to stay in the cache.
_BATCH = 250_000
MOST_IN_A_GRID = 6

Request = TypeVar("Request", ResponseSpec, Structure)


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Responses, not cumulated, of the fits to each resample. None without runs."""

    draws: Array | None
    seed: int | None


@dataclass(frozen=True, eq=False, repr=False)
class ImpulseResponses(Result):
    """How each series responds to each impulse, as ``vars::irf`` gives it.

    Attributes
    ----------
    responses
        ``responses[h, r, i]`` is series r, h steps after an impulse in series i.
    lower, upper
        The bootstrap bands, in the same shape. They are None without `runs`.
    names
        The series, in the order of both of the last two axes.
    orthogonal
        Whether the impulses are uncorrelated shocks of one standard deviation.
    cumulative
        Whether the responses are summed over the steps.
    level
        The coverage that the bands are meant to have.
    runs
        The number of bootstrap runs.
    seed
        It repeats the bands, also if none was given.
    engine
        Where the responses were computed: ``"r"`` or ``"native"``.
    structural
        Whether the shocks are those of a structural model.
    cautions
        A sentence if the model is so persistent that the bands often miss the truth.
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
    engine: EngineName
    structural: bool
    _deviations: Array
    cautions: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """Return the responses as one long table.

        Returns
        -------
        pandas.DataFrame
            One row for each impulse, response and step, with the bands if there are
            any.
        """
        parts = {"value": self.responses, "lower": self.lower, "upper": self.upper}
        levels = [list(self.names), list(self.names), range(len(self.responses))]
        rows = pd.MultiIndex.from_product(levels, names=["impulse", "response", "step"])
        columns = {
            name: part.T.ravel() for name, part in parts.items() if part is not None
        }
        return pd.DataFrame(columns, rows)

    def plot(
        self, *, impulse: Names | None = None, response: Names | None = None
    ) -> "Figure":
        """Draw a grid, with a column for each impulse and a row for each response.

        Parameters
        ----------
        impulse, response
            Each is a name or a list of names, and by default all. Of more than six
            series, the default draws only the four impulses that move each most.

        Returns
        -------
        matplotlib.figure.Figure
            The responses, with their bands.
        """
        from pyvarbridge.plots.figures import grid
        from pyvarbridge.plots.responses import impulse_cards, response_cards

        names = self.names
        if impulse is None and response is None and len(names) > MOST_IN_A_GRID:
            return grid(response_cards(names, {self._kind(): self._bounds()}))
        columns = positions(names, names if impulse is None else impulse, "impulse")
        rows = positions(names, names if response is None else response, "response")
        cards = impulse_cards(names, self._bounds(), columns, rows)
        return grid(cards, columns=min(len(cards), 8))

    def _bounds(self) -> tuple[Array, Array | None, Array | None]:
        return self.responses, self.lower, self.upper

    def _kind(self) -> str:
        """Name the kind of response, as in "Cumulative orthogonal"."""
        if self.structural:
            shocks = "structural"
        else:
            shocks = "orthogonal" if self.orthogonal else "plain"
        return f"Cumulative {shocks}" if self.cumulative else shocks.capitalize()

    def _headline(self) -> str:
        title = f"{self._kind()} impulse responses, {ENGINE_WORDS[self.engine]}"
        if self.runs:
            title += (
                f", with {100 * self.level:g}% bands from {counted(self.runs, 'run')}"
            )
        return "\n".join([title, *(f"Caution: {one}" for one in self.cautions)])

    def _table(self) -> pd.DataFrame:
        return self.to_frame()


@dataclass(frozen=True, eq=False, repr=False)
class VarianceDecomposition(Result):
    """Each shock's share in the variance of the forecast errors, as ``vars::fevd``.

    Attributes
    ----------
    shares
        ``shares[h, r, i]`` is shock i's share in the error of series r, h + 1 ahead.
    names
        The series, in the order of both of the last two axes.
    engine
        Where the shares were computed: ``"r"`` or ``"native"``.
    structural
        Whether the shocks are those of a structural model.
    """

    shares: Array
    names: tuple[Hashable, ...]
    engine: EngineName
    structural: bool

    def to_frame(self) -> pd.DataFrame:
        """Return the shares as a table.

        Returns
        -------
        pandas.DataFrame
            One row for each series and horizon, and one column for each shock.
        """
        levels = [list(self.names), range(1, len(self.shares) + 1)]
        rows = pd.MultiIndex.from_product(levels, names=["series", "horizon"])
        values = np.swapaxes(self.shares, 0, 1).reshape(len(rows), -1)
        return pd.DataFrame(values.copy(), rows, list(self.names))

    def plot(self) -> "Figure":
        """Draw each series' four largest shares by horizon.

        Returns
        -------
        matplotlib.figure.Figure
            One panel for each series.
        """
        from pyvarbridge.plots.figures import grid
        from pyvarbridge.plots.responses import response_cards

        shares = {"Share of the error variance": (self.shares, None, None)}
        return grid(response_cards(self.names, shares, first_step=1))

    def _headline(self) -> str:
        return f"Forecast-error variance decomposition, {ENGINE_WORDS[self.engine]}"

    def _table(self) -> pd.DataFrame:
        return self.to_frame()


def response_spec(steps: int, orthogonal: bool, cumulative: bool) -> ResponseSpec:
    """Check what a user asked of the responses."""
    orthogonal = check_flag("orthogonal", orthogonal)
    cumulative = check_flag("cumulative", cumulative)
    return ResponseSpec(check_steps(steps), orthogonal, cumulative)


def bootstrap(
    spec: VARSpec, request: ResponseSpec, runs: int, seed: int | None, engine: Engine
) -> Bootstrap:
    """Resample the residuals `runs` times, and find the responses of each new fit."""
    draws = Draws.of(runs, seed)
    _check_size(spec, request.steps + 1, draws.runs)
    if not draws.runs:
        return Bootstrap(None, draws.seed)
    request = replace(request, cumulative=False)
    found = refitted(native.bootstrap_irf, spec, request, draws, engine)
    return Bootstrap(found, draws.seed)


def refitted(
    function: Callable[[VARSpec, Request, Array], Array],
    spec: VARSpec,
    request: Request,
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
    """Compute the responses, with bands if the model was `resampled`."""
    point = _finite(engine.run(native.irf, spec, request))
    params, residuals = coefficients(spec)
    draws = resampled.draws
    lower = None
    upper = None
    cautions: tuple[str, ...] = ()
    if draws is not None:
        bands = engine.run(native.percentile_bands, draws, level, request.cumulative)
        lower, upper = map(_finite, bands)
        cautions = persistence_cautions(spec, params, level)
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
        _deviations=residuals.std(axis=0),
        cautions=cautions,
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
