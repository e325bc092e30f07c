"""Seeded draws of a state-space model's states, futures and variances."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array, covariance_root
from pyvarbridge.core.options import EngineName, check_number
from pyvarbridge.core.progress import progress
from pyvarbridge.core.text import counted, listed, quoted
from pyvarbridge.filters.statespace import forecast_states
from pyvarbridge.models.base.draws import Draws
from pyvarbridge.models.base.engine import ENGINE_WORDS, Engine
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.statespace.estimable import check_estimable, likely_variances
from pyvarbridge.models.statespace.matrices import Matrices, Model
from pyvarbridge.models.statespace.observations import warn_if_prior_matters
from pyvarbridge.models.statespace.unknowns import Unknowns
from pyvarbridge.native import sampling as native
from pyvarbridge.native.random import Seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The (shape, rate) of every precision's gamma prior, or such a pair for some names.
PriorsOption: TypeAlias = tuple[float, float] | Mapping[str, tuple[float, float]] | None

# The default prior's shape, and its rate as a share of the variance's likely size.
_SHAPE = 1e-3
_RATE = 1e-6
# A chain with a smaller effective sample size is said to mix slowly.
_FEW_EFFECTIVE = 100
_NO_COEFFICIENTS = np.empty(0)


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Result, Generic[Model]):
    """The draws of `StateSpace.gibbs` after its burn-in, as from ``dlmGibbsDIG``.

    Attributes
    ----------
    variances
        A row for each draw, and a column for each variance.
    states
        The draws of the states, as (draws, rows, states).
    ess
        Each variance's effective sample size: how many independent draws its chain
        is worth.
    priors
        The ``shape`` and ``rate`` of the gamma prior on each variance's inverse.
    model
        The `StateSpace` with the posterior means for its variances.
    seed
        The seed that repeats these draws on the same engine.
    engine
        The engine that drew them: ``"r"`` or ``"native"``.
    """

    variances: pd.DataFrame
    states: Array
    ess: pd.Series
    priors: pd.DataFrame
    model: Model
    seed: int | None
    engine: EngineName

    def to_frame(self) -> pd.DataFrame:
        """Summarise the draws of each variance, as dlm's ``mcmcMean`` does in part.

        Returns
        -------
        pandas.DataFrame
            A row for each variance. The columns are its ``mean``, that mean's Monte
            Carlo standard error ``mc_error``, the ``lower`` and ``upper`` bounds of a
            95% credible interval, and ``ess``.
        """
        draws = self.variances
        columns = {
            "mean": draws.mean(),
            "mc_error": draws.std() / np.sqrt(self.ess),
            "lower": draws.quantile(0.025),
            "upper": draws.quantile(0.975),
            "ess": self.ess,
        }
        return pd.DataFrame(columns)

    def plot(self) -> "Figure":
        """Draw each variance's chain with its running mean, which is dlm's ``ergMean``.

        Returns
        -------
        matplotlib.figure.Figure
            One panel for each variance.
        """
        from pyvarbridge.plots.figures import grid
        from pyvarbridge.plots.states import curves_card

        steps = np.arange(1.0, len(self.variances) + 1)
        cards = []
        for name, column in self.variances.items():
            chain = column.to_numpy()
            curves = {"draws": chain, "mean": chain.cumsum() / steps}
            caption = f"ESS {self.ess[name]:.0f}"
            cards.append(curves_card(str(name), caption, steps, curves))
        return grid(cards)

    def _headline(self) -> str:
        count = counted(len(self.variances), "draw")
        text = f"Gibbs sampler, {ENGINE_WORDS[self.engine]}: {count}"
        slow = list(self.ess.index[self.ess < _FEW_EFFECTIVE])
        if slow:
            text += f"\nThe chain mixes slowly in {listed(slow)}: ask for more draws."
        return text

    def _table(self) -> pd.DataFrame:
        return self.to_frame()


def sample_states(
    model: Matrices, observed: Array, draws: Draws, engine: Engine
) -> Array:
    """Return draws of the states given the data, as (draws, rows, states)."""
    spec = model._known_spec(len(observed))
    paths = _allocate(draws.runs, len(observed), len(model.names))
    batch_size = 20 if engine.name == "r" else max(1, 2_000_000 // paths[0].size)
    state: Seed = draws.seed
    for batch in _batches("Draws", draws.runs, batch_size):
        count = batch.stop - batch.start
        paths[batch], state = engine.run(
            native.sample_states, spec, observed, count, state, model._diffuse_marks
        )
    return paths


def sample_forecasts(
    model: Matrices, observed: Array, steps: int, draws: Draws, engine: Engine
) -> Array:
    """Return future measurements, as (draws, steps, series).

    `engine` only filters. The simulation is numpy's on either.
    """
    rows = len(observed)
    generator = np.random.default_rng(draws.seed)
    spec = model._known_spec(rows + steps)
    futures = _allocate(draws.runs, steps, observed.shape[1])
    [mean], [cov] = engine.run(
        forecast_states, spec.rows(0, rows + 1), observed, 1, model._diffuse_marks
    )

    def draw_errors(covariance: Array) -> Array:
        normals = generator.standard_normal((draws.runs, len(covariance)))
        return normals @ covariance_root(covariance)[0]

    states = mean + draw_errors(cov)
    for step in range(steps):
        current = spec.rows(rows + step, rows + step + 1)
        if step > 0:
            states = states @ current.coefs[0, 0].T + draw_errors(current.state_cov[0])
        futures[:, step] = states @ current.design[0].T + draw_errors(current.noise[0])
    return futures


def gibbs(
    model: Model,
    frame: pd.DataFrame,
    draws: Draws,
    burn: int,
    priors: PriorsOption,
    engine: Engine,
) -> Posterior[Model]:
    """Do the work of `StateSpace.gibbs`, which describes the arguments."""
    unknowns = Unknowns.of(model)
    names = list(unknowns.variances)
    observed = frame.to_numpy()
    _check_conjugate(model, unknowns)
    if engine.name == "r":
        _check_suits_dlm(model, unknowns, observed)
    zeroed = unknowns.zeroed_spec(model, len(frame))
    check_estimable(model, unknowns, zeroed, observed)
    sizes = likely_variances(zeroed, frame)[unknowns.first_places]
    prior_table = _prior_table(priors, names, sizes)
    gamma_priors = native.GammaPriors(
        places=[tuple(places) for places in unknowns.variances.values()],
        shapes=prior_table["shape"].to_numpy(),
        rates=prior_table["rate"].to_numpy(),
    )

    states = _allocate(draws.runs, len(frame), len(model.names))
    chain = np.empty((burn + draws.runs, len(names)))
    current = sizes / 10
    state: Seed = draws.seed
    diffuse = model._diffuse_marks
    for batch in _batches("Gibbs sampler", len(chain), 50):
        spec = unknowns.fill(model, current, _NO_COEFFICIENTS)._spec(len(frame))
        count = batch.stop - batch.start
        chain[batch], paths, state = engine.run(
            native.gibbs, spec, observed, gamma_priors, count, state, diffuse
        )
        current = chain[batch.stop - 1]
        numbers = np.arange(batch.start, batch.stop) - burn
        kept = numbers >= 0
        states[numbers[kept]] = paths[kept]

    variances = pd.DataFrame(chain[burn:], columns=names)
    fitted = unknowns.fill(model, variances.mean().to_numpy(), _NO_COEFFICIENTS)
    warn_if_prior_matters(fitted, frame)
    return Posterior(
        variances=variances,
        states=states,
        ess=variances.apply(lambda column: native.effective_size(column.to_numpy())),
        priors=prior_table,
        model=fitted,
        seed=draws.seed,
        engine=engine.name,
    )


def _check_conjugate(model: Matrices, unknowns: Unknowns) -> None:
    """Raise if an unknown has no gamma distribution given the states."""
    for component in model._components:
        tied = component.ties_its_variance and component.first in unknowns.first_places
        if tied or component.ar is not None and unknowns.coefficients:
            raise DataError(
                "The sampler draws only variances of independent shocks. Give "
                f"{component.name!r} its coefficients and its var, or use fit."
            )


def _check_suits_dlm(model: Matrices, unknowns: Unknowns, observed: Array) -> None:
    """Raise if ``dlmGibbsDIG`` cannot draw these unknowns from these data."""
    untied = all(len(places) == 1 for places in unknowns.variances.values())
    drawn = unknowns.first_places
    noise_and_states = len(model.names) in drawn and len(drawn) > 1
    one_whole_series = observed.shape[1] == 1 and np.isfinite(observed).all()
    if not (untied and noise_and_states and one_whole_series):
        raise DataError(
            "dlmGibbsDIG takes one series without gaps, and draws its noise together "
            "with state variances that are not tied. Use engine='native'."
        )


def _prior_table(given: PriorsOption, names: list[str], sizes: Array) -> pd.DataFrame:
    """Return each variance's shape and rate: those that are given, or the default."""
    table = pd.DataFrame({"shape": _SHAPE, "rate": _RATE * sizes}, names)
    if given is None:
        return table
    pairs = given if isinstance(given, Mapping) else dict.fromkeys(names, given)
    for name, pair in pairs.items():
        if name not in names or np.shape(pair) != (2,):
            raise DataError(
                "priors must be one pair (shape, rate), or a dict of such pairs for "
                f"some of {quoted(names)}."
            )
        shape, rate = pair
        table.loc[name] = [check_number("shape", shape), check_number("rate", rate)]
    return table


def _allocate(*shape: int) -> Array:
    """Return an empty array for the draws, unless it would be too large."""
    values = int(np.prod(shape, dtype=float))
    check_limit("values in a filter's output", values, "Ask for fewer draws.")
    return np.empty(shape)


def _batches(title: str, total: int, size: int) -> Iterator[slice]:
    """Yield slices of at most `size` that cover `total`, and show their progress."""
    with progress(title, total) as show:
        for first in range(0, total, size):
            stop = min(total, first + size)
            yield slice(first, stop)
            show(stop)
