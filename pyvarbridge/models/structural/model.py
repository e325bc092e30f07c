"""A VAR's structural shocks, with their responses."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_level
from pyvarbridge.core.records import Pattern, Structure
from pyvarbridge.models.base.draws import Draws
from pyvarbridge.models.base.engine import ENGINE_WORDS
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.summary import Block, Summary
from pyvarbridge.models.structural import responses
from pyvarbridge.models.structural.patterns import free_parameters
from pyvarbridge.models.structural.reduced_form import ReducedForm
from pyvarbridge.models.structural.responses import (
    ImpulseResponses,
    VarianceDecomposition,
)
from pyvarbridge.native.distributions import chi_squared
from pyvarbridge.native.var import structural as native
from pyvarbridge.native.var.responses import bootstrap_effects

_TITLES = {
    "A": "A",
    "B": "B",
    "impact": "Effects at once, of each column's shock",
    "long_run": "Effects in the long run",
}


@dataclass(frozen=True, eq=False, repr=False)
class StructuralVAR(Result):
    """The errors u of a VAR as A u = B e, for uncorrelated shocks e of variance 1.

    Each shock is named after a series. `impact` is inv(A) B, with a column for each
    shock. `long_run` is the sum of the responses or, under cointegration, their limit;
    an unstable VAR has none. `lr_test` tests the restrictions beyond those needed, and
    is None if there are none. `std_errors` has a table for ``"A"`` and ``"B"`` under
    short-run patterns, and with `runs` for ``"impact"`` and ``"long_run"``.
    """

    A: pd.DataFrame
    B: pd.DataFrame
    impact: pd.DataFrame
    long_run: pd.DataFrame | None
    std_errors: dict[str, pd.DataFrame]
    lr_test: HypothesisTest | None
    runs: int
    seed: int | None
    notes: tuple[str, ...]
    engine: str
    _model: ReducedForm
    _structure: Structure

    @property
    def shocks(self) -> pd.DataFrame:
        """The structural shocks e of each fitted row."""
        errors = self._model.residuals.to_numpy().T
        return self._model._by_time(np.linalg.solve(self.impact.to_numpy(), errors).T)

    @property
    def sigma(self) -> pd.DataFrame:
        """The covariance of the errors u that the structure implies."""
        return self.impact @ self.impact.T

    @property
    def loglik(self) -> float:
        """As R's ``logLik``, with the residuals' covariance that the search fitted."""
        rows, size = self.shocks.shape
        fit = np.sum(self.shocks.to_numpy() ** 2) / native.divisor(self._model._spec)
        spread = 2 * np.linalg.slogdet(self.impact.to_numpy())[1]
        return float(-rows / 2 * (size * np.log(2 * np.pi) + spread + fit))

    @repeatable
    def irf(
        self,
        steps: int = 10,
        *,
        cumulative: bool = False,
        runs: int = 0,
        level: float = 0.95,
        seed: int | None = None,
    ) -> ImpulseResponses:
        """Responses to the shocks. Each bootstrap run identifies them again."""
        model, level = self._model, check_level(level)
        request = responses.response_spec(steps, True, cumulative)
        request = replace(request, structure=self._structure)
        spec, engine = model._spec, model._engine
        resampled = responses.bootstrap(spec, request, runs, seed, engine)
        return responses.irf(spec, model.names, request, resampled, level, engine)

    @repeatable
    def fevd(self, steps: int = 10) -> VarianceDecomposition:
        """Each shock's share of the forecast-error variance."""
        spec, names, engine = self._model._spec, self._model.names, self._model._engine
        return responses.fevd(spec, names, steps, engine, self._structure)

    def summary(self) -> Summary:
        """The matrices, with their standard errors."""
        blocks, short_run = [], self._structure.pattern.long_run is None
        for key, title in _TITLES.items():
            if getattr(self, key) is not None and (short_run or key not in "AB"):
                blocks.append(Block(title, getattr(self, key)))
                if key in self.std_errors:
                    errors = self.std_errors[key]
                    blocks.append(Block(f"{title}: standard errors", errors))
        return Summary(self._heading(), blocks, self.impact)

    def _repeated(self, engine: str) -> "StructuralVAR":
        draws = Draws(self.runs, self.seed)
        return identified(self._model._repeated(engine), self._structure.pattern, draws)

    def _heading(self) -> tuple[str, ...]:
        model, test = self._model, self.lr_test
        kind = "VECM" if model._spec.relations else "VAR"
        fit = "It is just identified."
        if test is not None:
            fit = f"Over-identification: {test._headline().splitlines()[-1]}"
        where = ENGINE_WORDS[self.engine]
        first = f"Structural {kind} of {len(model.names)} series, {where}"
        return first, fit, *self.notes

    def _headline(self) -> str:
        return "\n".join([*self._heading(), f"{_TITLES['impact']}:"])

    def _table(self) -> pd.DataFrame:
        return self.impact


def identified(
    model: ReducedForm, pattern: Pattern, draws: Draws, stored: Array | None = None
) -> StructuralVAR:
    """Estimate A and B, or take those that R `stored`, if they are the estimates."""
    spec, engine, size = model._spec, model._engine, len(model.names)
    spare = size * (size + 1) // 2 - free_parameters(model, pattern)
    found = engine.run(native.structural, spec, pattern)
    if not found.solutions or spare == 0 and found.misfit > 1e-8:
        raise DataError(
            "No search found a regular maximum of the likelihood. On these data the "
            "pattern may barely identify the shocks. Restrict other elements."
        )
    structure = Structure(pattern, *_chosen(found.matrices, stored, model))
    effects = engine.run(native.effects, spec, structure)
    errors = dict(zip("AB", found.std_errors)) if pattern.long_run is None else {}
    if draws.runs:
        again = responses.refitted(bootstrap_effects, spec, structure, draws, engine)
        spread = np.sqrt(np.mean((again - effects) ** 2, axis=0))
        errors |= dict(zip(("impact", "long_run"), spread))
    stable = spec.relations is not None or model.root_moduli[0] < 1
    lasting = stable or pattern.long_run is not None
    names, test = model.residuals.columns, None

    def table(values: Any) -> pd.DataFrame:
        return pd.DataFrame(values.copy(), names, names)

    if spare:
        value = chi_squared(spec.nobs * found.misfit, spare)
        null = "the restrictions beyond those that identify the shocks hold"
        test = HypothesisTest._of("Over-identification", null, value, engine.name, None)
    doubts = _doubts(found.solutions, lasting and not stable)
    for doubt in doubts:
        warn(doubt, DataWarning)
    return StructuralVAR(
        A=table(structure.A),
        B=table(structure.B),
        impact=table(effects[0]),
        long_run=table(effects[1]) if lasting else None,
        std_errors={
            k: table(v) for k, v in errors.items() if lasting or k != "long_run"
        },
        lr_test=test,
        runs=draws.runs,
        seed=draws.seed,
        notes=(*doubts, *_fixed_sizes(model, effects[0], test)),
        engine=engine.name,
        _model=model,
        _structure=structure,
    )


def _chosen(estimates: Array, stored: Array | None, model: ReducedForm) -> Array:
    if stored is None:
        return estimates
    ours, theirs = (np.linalg.solve(*one) for one in (estimates, stored))
    if np.abs((ours - theirs).T / np.sqrt(np.diag(model.sigma))).max() < 1e-5:
        return stored
    warn(
        "The stored structural matrices are not the maximum of the likelihood, or "
        "their signs follow another rule. They were estimated again.",
        DataWarning,
    )
    return estimates


def _doubts(solutions: int, unstable: bool) -> list[str]:
    several = (
        f"At least {solutions} solutions fit equally well, so the pattern identifies "
        "the shocks only locally. This is the one in which they move their own series "
        "most."
    )
    endless = (
        "The VAR is not stable, so its responses have no long-run sum to restrict. "
        "Difference the series."
    )
    return [several] * (solutions > 1) + [endless] * unstable


def _fixed_sizes(
    model: ReducedForm, impact: Array, test: HypothesisTest | None
) -> list[str]:
    """vars' test leaves out a term that is zero only if the shocks' size is free."""
    white = np.linalg.solve(impact, model.residuals.to_numpy().T)
    omitted = model.nobs * (
        np.sum(white**2) / native.divisor(model._spec) - len(white)
    )
    if test is None or abs(omitted) < 1e-6 * model.nobs:
        return []
    return [
        "The pattern also fixes the size of the shocks; to free it, give B a diagonal "
        "of NaN. vars leaves that out of its test, and prints "
        f"{test.statistic - omitted:.6g}."
    ]
