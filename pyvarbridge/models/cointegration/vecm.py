"""The error-correction model of a given rank."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import get_args

import pandas as pd

from pyvarbridge.core.inputs import MatrixLike
from pyvarbridge.core.options import EngineName, Restricted, check_choice
from pyvarbridge.core.records import Relations, VARSpec
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import counted
from pyvarbridge.models.base.draws import Draws
from pyvarbridge.models.base.engine import ENGINE_WORDS, Engine
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.summary import Block, Summary
from pyvarbridge.models.structural.model import StructuralVAR, identified
from pyvarbridge.models.structural.patterns import vecm_pattern
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.specification import Problem
from pyvarbridge.native.cointegration import johansen as native
from pyvarbridge.native.cointegration.reduced_rank import Form
from pyvarbridge.native.var.estimation import estimate


@dataclass(frozen=True, eq=False, repr=False)
class VECM(Equations):
    """A vector error-correction model, as ``urca::cajorls`` fits it.

    Each series' change is regressed on the relations, the free deterministic terms and
    past changes. As in cajorls, the standard errors take `beta` as known.

    Attributes
    ----------
    beta
        The relations, one in each column. Its first rows are an identity matrix.
    residuals
        The residuals of each equation, by time.
    rank
        The number of relations.
    form
        ``"transitory"`` if the relations stand one row back, or ``"longrun"`` if they
        stand as many rows back as the levels have lags.
    engine
        Where the model was fitted: ``"r"`` or ``"native"``.
    """

    beta: pd.DataFrame
    residuals: pd.DataFrame
    rank: int
    form: Form
    engine: EngineName
    _levels: EstimatedVAR

    @property
    def alpha(self) -> pd.DataFrame:
        """The loadings of the relations, which are the first columns of `params`."""
        return self.params.iloc[:, : self.rank].copy()

    @property
    def fitted(self) -> pd.DataFrame:
        """The changes minus their residuals."""
        changes = self._levels.transformed.diff()
        return changes.iloc[self._levels.lags :] - self.residuals

    def to_var(self) -> EstimatedVAR:
        """Return the same model as a VAR in levels, as ``vars::vec2var`` does.

        Returns
        -------
        EstimatedVAR
            It has forecasts, impulse responses and tests of the residuals.
        """
        return self._levels

    @repeatable
    def structural(
        self,
        *,
        long_run: MatrixLike | None = None,
        short_run: MatrixLike | None = None,
        runs: int = 0,
        seed: int | None = None,
    ) -> StructuralVAR:
        """Identify the shocks, as ``vars::SVEC`` does.

        Parameters
        ----------
        long_run, short_run
            Patterns of the shocks' lasting effects, and of their effects on impact.
            Each has a row for each series and a column for each shock, with 0 for no
            effect and NaN for a free one.
        runs
            The number of bootstrap runs for standard errors, or 0 for none.
        seed
            The seed of the bootstrap. Without one, a seed is drawn and recorded.

        Returns
        -------
        StructuralVAR
            The shocks' effects, with their impulse responses.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> import numpy as np
        >>> noise = np.random.default_rng(0).normal(size=(3, 200))
        >>> walk = noise[0].cumsum()
        >>> found = pvb.johansen({"a": walk + noise[1], "b": walk + noise[2]})
        >>> no_lasting_effect = [[np.nan, 0], [np.nan, 0]]  # Of the second shock.
        >>> shocks = found.vecm().structural(long_run=no_lasting_effect)
        >>> print(shocks.long_run.abs().round(2))
              a    b
        a  1.11  0.0
        b  1.09  0.0
        """
        pattern = vecm_pattern(self._levels, long_run, short_run)
        return identified(self._levels, pattern, Draws.of(runs, seed))

    def summary(self) -> Summary:
        """Write out the relations, and then each equation.

        Returns
        -------
        Summary
            The equations are what ``summary(cajorls(...)$rlm)`` prints.
        """
        blocks = [Block("Cointegrating relations", self.beta), *self._blocks()]
        return Summary((self._headline(),), blocks, self.to_frame())

    def _repeated(self, engine: EngineName) -> "VECM":
        return fit_vecm(self._levels._repeated(engine), self.form)

    def _contents(self) -> Mapping[str, object]:
        return {**super()._contents(), "alpha": self.alpha}

    def _headline(self) -> str:
        model = self._levels
        return (
            f"VECM of rank {self.rank} for {len(model.names)} series in "
            f"{model._problem.scale}, with {counted(model.lags - 1, 'lagged change')}, "
            f"fitted {ENGINE_WORDS[self.engine]} to {counted(model.nobs, 'row')}"
        )

    def _table(self) -> pd.DataFrame:
        return pd.concat({"beta": self.beta, "alpha": self.alpha})


@dataclass(frozen=True, eq=False, repr=False)
class UnrestrictedVECM(Equations):
    """The error-correction form at full rank. The levels are its last terms.

    Attributes
    ----------
    form
        Where the levels stand, as in `VECM`.
    engine
        Where the model was fitted: ``"r"`` or ``"native"``.
    """

    form: Form
    engine: EngineName


def levels_model(
    problem: Problem, spec: VARSpec, relations: Relations, engine: Engine
) -> EstimatedVAR:
    """Fit the VAR in levels that has these cointegrating relations."""
    spec = replace(spec, relations=relations)
    return EstimatedVAR(engine.name, problem, spec, engine.run(estimate, spec))


def fit_vecm(model: EstimatedVAR, form: Form) -> VECM:
    """Fit the error-correction form of a `levels_model`."""
    check_choice("form", form, get_args(Form))
    spec = model._spec
    relations = spec.relations
    assert relations is not None
    found = model._engine.run(native.vecm, spec, relations, form)
    rows = beta_rows(model.names, relations.restricted)
    columns = [f"ect{number}" for number in range(1, relations.rank + 1)]
    terms = [*columns, *_free_term_names(model._problem, spec, relations.restricted)]
    equations = Equations._of(found, model.names, terms, centered=False)
    return VECM(
        **vars(equations),
        beta=pd.DataFrame(found.beta, rows, columns),
        residuals=model._by_time(found.residuals),
        rank=relations.rank,
        form=form,
        engine=model.engine,
        _levels=model,
    )


def fit_unrestricted(
    problem: Problem, spec: VARSpec, restricted: Restricted, form: Form, engine: Engine
) -> UnrestrictedVECM:
    """Fit the error-correction form with no limit on the rank."""
    check_choice("form", form, get_args(Form))
    found = engine.run(native.unrestricted_vecm, spec, restricted, form)
    names = problem.sample.names
    back = 1 if form == "transitory" else spec.lags
    terms = _free_term_names(problem, spec, restricted)
    terms += [f"{name}.l{back}" for name in names]
    if restricted != "none":
        terms.append(restricted)
    equations = Equations._of(found, names, terms, centered=False)
    return UnrestrictedVECM(**vars(equations), form=form, engine=engine.name)


def beta_rows(names: Sequence[Hashable], restricted: Restricted) -> pd.Index:
    """Name the rows of beta: the series, and then any restricted term."""
    rows = list(names)
    if restricted != "none":
        rows.append(restricted)
    return pd.Index(rows, tupleize_cols=False)


def _free_term_names(
    problem: Problem, spec: VARSpec, restricted: Restricted
) -> list[str]:
    """Name the regressors outside the relations, in urca's order."""
    names = problem.sample.names
    constant = [] if restricted == "const" else ["const"]
    exog = [str(name) for name in problem.sample.exog.columns]
    seasons = Terms("none", spec.terms.season).names
    past_changes = [f"{name}.dl{lag}" for lag in range(1, spec.lags) for name in names]
    return [*constant, *exog, *seasons, *past_changes]
