"""Seeded draws of a state-space model's states, futures and variances."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array, covariance_root
from pyvarbridge.core.options import check_number
from pyvarbridge.core.progress import progress
from pyvarbridge.core.text import counted, listed, quoted
from pyvarbridge.filters.statespace import forecast_states
from pyvarbridge.models.base.draws import Draws
from pyvarbridge.models.base.engine import ENGINE_WORDS, Engine
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.statespace.estimable import check_estimable, likely_variances
from pyvarbridge.models.statespace.matrices import Matrices
from pyvarbridge.models.statespace.observations import warn_if_the_prior_matters
from pyvarbridge.models.statespace.unknowns import Unknowns
from pyvarbridge.native import sampling as native

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The default prior: a shape, and the rate's share of the variance's likely size.
_SHAPE, _RATE = 1e-3, 1e-6
_FEW_EFFECTIVE = 100


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Result):
    """The Gibbs sampler's draws after its burn-in: one row of `variances` for each.

    `states` is (draws, rows, states). `ess` is each variance's effective sample size,
    `priors` the gamma priors of the precisions, and `model` the posterior means.
    """

    variances: pd.DataFrame
    states: Array
    ess: pd.Series
    priors: pd.DataFrame
    model: Any
    seed: int | None
    engine: str

    def to_frame(self) -> pd.DataFrame:
        """Return each variance's mean, its Monte Carlo error, and a 95% interval."""
        draws = self.variances
        columns = {"mean": draws.mean(), "mc_error": draws.std() / np.sqrt(self.ess)}
        columns |= {"lower": draws.quantile(0.025), "upper": draws.quantile(0.975)}
        return pd.DataFrame(columns | {"ess": self.ess})

    def plot(self) -> "Figure":
        """Draw each variance's chain, with its running mean."""
        from pyvarbridge.plots.figures import grid
        from pyvarbridge.plots.states import curves_card

        steps, cards = np.arange(1.0, len(self.variances) + 1), []
        for name, chain in self.variances.items():
            curves = {
                "draws": chain.to_numpy(),
                "mean": chain.to_numpy().cumsum() / steps,
            }
            cards.append(
                curves_card(str(name), f"ESS {self.ess[name]:.0f}", steps, curves)
            )
        return grid(cards)

    def _headline(self) -> str:
        few = list(self.ess.index[self.ess < _FEW_EFFECTIVE])
        slow = f"\nThe chain mixes slowly in {listed(few)}: ask for more draws."
        count = counted(len(self.variances), "draw")
        return f"Gibbs sampler, {ENGINE_WORDS[self.engine]}: {count}" + slow * bool(few)

    def _table(self) -> pd.DataFrame:
        return self.to_frame()


def sample_states(
    model: Matrices, observed: Array, draws: Draws, engine: Engine
) -> Array:
    spec, state = model._known_spec(len(observed)), draws.seed
    found = _room(draws.runs, len(observed), len(model.names))
    batch = 20 if engine.name == "r" else max(1, 2_000_000 // found[0].size)
    for own in _batches("Draws", draws.runs, batch):
        count = len(found[own])
        found[own], state = engine.run(
            native.sample_states, spec, observed, count, state, model._flat
        )
    return found


def sample_forecasts(
    model: Matrices, observed: Array, steps: int, draws: Draws, engine: Engine
) -> Array:
    """Simulate on from the state that `engine` has filtered."""
    rows, generator = len(observed), np.random.default_rng(draws.seed)
    spec = model._known_spec(rows + steps)
    found = _room(draws.runs, steps, observed.shape[1])
    mean, cov = (
        x[0]
        for x in engine.run(
            forecast_states, spec.rows(0, rows + 1), observed, 1, model._flat
        )
    )

    def noise(covariance: Array) -> Array:
        normals = generator.standard_normal((draws.runs, len(covariance)))
        return normals @ covariance_root(covariance)[0]

    states = mean + noise(cov)
    for step in range(steps):
        now = spec.rows(rows + step, rows + step + 1)
        if step:
            states = states @ now.coefs[0, 0].T + noise(now.state_cov[0])
        found[:, step] = states @ now.design[0].T + noise(now.noise[0])
    return found


def gibbs(
    model: Matrices,
    frame: pd.DataFrame,
    draws: Draws,
    burn: int,
    given: Any,
    engine: Engine,
) -> Posterior:
    unknowns, observed = Unknowns.of(model), frame.to_numpy()
    names, places = list(unknowns.variances), list(unknowns.variances.values())
    _check_conjugate(model, unknowns, observed, engine)
    blank = unknowns.filled(model, np.zeros(len(names)), np.empty(0))._spec(len(frame))
    check_estimable(model, unknowns, blank, observed)
    sizes = likely_variances(blank, frame)[[own[0] for own in places]]
    priors = _priors(given, names, sizes)
    request = native.GammaPriors([tuple(own) for own in places], *priors.to_numpy().T)
    states, chain = _room(draws.runs, len(frame), len(model.names)), np.empty(
        (draws.runs + burn, len(names))
    )
    current, state = sizes / 10, draws.seed
    for own in _batches("Gibbs sampler", len(chain), 50):
        spec = unknowns.filled(model, current, np.empty(0))._spec(len(frame))
        count = len(chain[own])
        chain[own], paths, state = engine.run(
            native.gibbs, spec, observed, request, count, state, model._flat
        )
        kept, current = np.arange(own.start, own.start + count) - burn, chain[own][-1]
        states[kept[kept >= 0]] = paths[kept >= 0]
    variances = pd.DataFrame(chain[burn:], columns=names)
    fitted = unknowns.filled(model, variances.mean().to_numpy(), np.empty(0))
    warn_if_the_prior_matters(fitted, frame)
    ess = variances.apply(lambda column: native.effective_size(column.to_numpy()))
    return Posterior(variances, states, ess, priors, fitted, draws.seed, engine.name)


def _check_conjugate(
    model: Matrices, unknowns: Unknowns, observed: Array, engine: Engine
) -> None:
    drawn = {place for own in unknowns.variances.values() for place in own}
    for one in model._components:
        tied = one.first in drawn and (
            one.stationary or one.ma is not None and one.ma.any()
        )
        if tied or one.ar is not None and unknowns.coefficients:
            raise DataError(
                "The sampler draws only variances of independent shocks. Give "
                f"{one.name!r} "
                "its coefficients and its var, or use fit."
            )
    plain = all(len(own) == 1 for own in unknowns.variances.values()) and len(drawn) > 1
    single = observed.shape[1] == 1 and len(model.names) in drawn
    if engine.name == "r" and not (plain and single and np.isfinite(observed).all()):
        raise DataError(
            "dlmGibbsDIG takes one series without gaps, and draws its noise together "
            "with state variances that are not tied. Use engine='native'."
        )


def _priors(given: Any, names: list[str], sizes: Array) -> pd.DataFrame:
    table = pd.DataFrame({"shape": _SHAPE, "rate": _RATE * sizes}, names)
    pairs = (
        given
        if isinstance(given, Mapping)
        else dict.fromkeys(names * (given is not None), given)
    )
    for name, pair in pairs.items():
        if name not in names or np.shape(pair) != (2,):
            raise DataError(
                "priors must be one pair (shape, rate), or a dict of such pairs for "
                f"some of {quoted(names)}."
            )
        table.loc[name] = [check_number(*one) for one in zip(table.columns, pair)]
    return table


def _room(*shape: int) -> Array:
    check_limit(
        "values in a filter's output",
        int(np.prod(shape, dtype=float)),
        "Ask for fewer draws.",
    )
    return np.empty(shape)


def _batches(title: str, total: int, size: int) -> Iterator[slice]:
    with progress(title, total) as show:
        for done in range(0, total, size):
            yield slice(done, done + size)
            show(min(total, done + size))
